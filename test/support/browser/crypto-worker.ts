import { createClient, type Session } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";

interface Errand {
  session?: Session;
  /** Hands the WASM over as bytes, and not by its default address. */
  asBytes?: boolean;
  roomId: string;
  text: string;
}

/** An extension's worker that wakes, sends a message, and answers with the news and errors that it met. */
async function run({ session, asBytes, roomId, text }: Errand) {
  const wasm = asBytes ? await (await fetch("matrix_sdk_crypto_wasm_bg.wasm")).arrayBuffer() : undefined;
  const client = createClient({ encryption: encryption({ wasm }) });
  const heard: unknown[] = [];
  client.events$.subscribe(({ event }) => heard.push(event.content.body));
  client.errors$.subscribe((error) => heard.push(error.message));
  if (session) await client.signIn(session);
  await client.syncOnce();
  await client.room(roomId).sendText(text);
  await client.syncOnce();
  return heard;
}

chrome.runtime.onMessage.addListener((errand, _sender, answer) => {
  run(errand).then(answer, (error) => answer(String(error)));
  return true;
});
