import {
  DeviceId,
  EncryptionSettings,
  initAsync,
  OlmMachine,
  RoomId,
  UserId,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import type { RoomKeys } from "../page/contender.js";
import type { RoomFacts } from "./account.js";
import { EventMaker, type WireEvent } from "./events.js";

export interface Ciphertext {
  readonly bodies: readonly string[];
  readonly contents: readonly WireEvent["content"][];
  readonly keys: RoomKeys;
}

/** Real Megolm messages from a room's creator, with a new session every 100 as the spec recommends. */
export async function encryptMessages(room: RoomFacts, count: number): Promise<Ciphertext> {
  await initAsync();
  const machine = await OlmMachine.initialize(new UserId(room.creator), new DeviceId("SENDER"));
  const make = new EventMaker(3);
  const bodies = Array.from({ length: count }, (_, at) => `${at}: ${make.sentence()}`);
  const contents: WireEvent["content"][] = [];
  for (const body of bodies) {
    await machine.shareRoomKey(new RoomId(room.id), [], new EncryptionSettings());
    const plain = JSON.stringify({ msgtype: "m.text", body });
    const sealed = await machine.encryptRoomEvent(new RoomId(room.id), "m.room.message", plain);
    contents.push(JSON.parse(sealed) as WireEvent["content"]);
  }
  const json = await machine.exportRoomKeys(() => true);
  machine.close();
  const passphrase = "benchmark";
  const file = OlmMachine.encryptExportedRoomKeys(json, passphrase, 100_000);
  return { bodies, contents, keys: { json, file, passphrase } };
}
