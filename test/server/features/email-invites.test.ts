import { generateKeyPairSync, sign } from "node:crypto";
import { createRoom, emailInvites$, revokeEmailInvite, setRoomState } from "matrix-stores";
import { expect, inject, test } from "vitest";
import { registerUser } from "../../support/bare-api/users.js";
import { actors } from "../../support/clients/actors.js";
import { eventsOf, liveClient, until, watch } from "../../support/clients/clients.js";
import { timelineOf } from "../../support/clients/encrypted.js";

const base64 = (bytes: Buffer) => bytes.toString("base64").replaceAll("=", "");

// The test holds the key that an identity server would, so Synapse checks each claim and asks nobody.
test("an invite by email is pending until it is claimed, and one that was revoked cannot be", async () => {
  const [[ada], bob] = await Promise.all([actors(["ada"]), registerUser(inject("synapse"), "bob")]);
  const room = await createRoom(ada.client);
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const public_key = base64(Buffer.from(publicKey.export({ format: "jwk" }).x, "base64url"));
  for (const stateKey of ["kept", "revoked", "open"])
    await setRoomState(room, "m.room.third_party_invite", { display_name: `${stateKey}...`, public_key }, { stateKey });
  const claim = (token: string) => {
    const signed = { mxid: bob.userId, sender: ada.userId, token };
    const signatures = {
      identity: { "ed25519:0": base64(sign(null, Buffer.from(JSON.stringify(signed)), privateKey)) },
    };
    return bob.api("POST", `/v3/rooms/${room.id}/join`, { third_party_signed: { ...signed, signatures } });
  };
  const [invites$, timeline] = await Promise.all([watch(emailInvites$(room)), timelineOf(ada.client, room.id)]);
  expect(invites$.get()).toMatchObject(
    ["kept", "revoked", "open"].map((id) => ({ id, name: `${id}...`, sender: ada.userId })),
  );

  await revokeEmailInvite(room, "revoked");
  expect(invites$.get().map(({ id }) => id)).toEqual(["kept", "open"]);
  await expect(claim("revoked")).rejects.toThrow(/403/);
  await claim("kept");
  await until(room.members$, (members) =>
    members.some((one) => one.userId === bob.userId && one.membership === "join"),
  );
  expect(invites$.get().map(({ id }) => id)).toEqual(["open"]);
  expect(eventsOf(timeline).slice(-2)).toMatchObject([
    { change: { action: "invited", userId: bob.userId, invitedAs: "kept..." } },
    { change: { action: "accepted-invite" } },
  ]);

  // On a new device, neither the claim nor the join is among the synced events.
  for (let n = 0; n < 21; n++) await ada.api("PUT", `/v3/rooms/${room.id}/send/org.example.noise/${n}`, {});
  const fresh = await liveClient(ada.session);
  expect(await until(emailInvites$(fresh.room(room.id)), (invites) => invites.length === 1)).toMatchObject([
    { id: "open" },
  ]);
});
