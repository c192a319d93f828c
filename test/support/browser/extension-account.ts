import type { Client } from "matrix-stores";
import { setUpRecovery, verifications$ } from "matrix-stores/crypto";
import { inject } from "vitest";
import { until } from "../clients/clients.js";
import { encryptedRoom, reads } from "../clients/encrypted.js";

/** Ada as she comes to the extension: with another device, recovery, and a message of Bob's in her encrypted Kitchen. */
export async function accountInUse() {
  const { ada, bob, roomId } = await encryptedRoom(inject("synapse"));
  await ada.api("PUT", `/v3/rooms/${roomId}/state/m.room.name/`, { name: "Kitchen" });
  const recoveryKey = await setUpRecovery(ada.client);
  await bob.room.sendText("before");
  await reads(ada.timeline, ["before"]);
  await ada.client.syncOnce();

  async function mentionAda(body: string) {
    // Bob must know of Ada's new device, to give it the key.
    await bob.client.syncOnce();
    await bob.room.sendText(body, { mentions: { userIds: [ada.userId] } });
    await bob.client.syncOnce();
  }
  async function deviceKeys() {
    const { device_keys } = await ada.api("POST", "/v3/keys/query", { device_keys: { [ada.userId]: [] } });
    return Object.values(device_keys[ada.userId]).map(({ keys }) => keys);
  }
  return { ada, bob, roomId, recoveryKey, mentionAda, deviceKeys };
}

/** The ID of the verification that `client` is asked for. */
export async function nextRequest(client: Client) {
  const isIncoming = ({ phase }) => phase === "incoming";
  return (await until(verifications$(client), (all) => all.some(isIncoming))).find(isIncoming).id;
}
