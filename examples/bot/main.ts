import { acceptInvite, createClient, discardSend, handleEvents, loaded, loginWithPassword } from "matrix-stores";
import { EventTooLargeError, MatrixError, outbox$ } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";
import { diskStorage } from "matrix-stores/node";

const { HOMESERVER: homeserver, BOT_USER: user, BOT_PASSWORD: password, DATA_DIR = ".data/bot" } = process.env;

const client = createClient({ storage: diskStorage(DATA_DIR), encryption: encryption() });
client.errors$.subscribe(({ message, cause }) => console.error(message, cause instanceof Error ? cause.message : ""));
await client.start();

const session = client.session$.get();
if (session.status === "signed-out" || session.status === "soft-logout") {
  if (!homeserver || !user || !password) throw new Error("Set HOMESERVER, BOT_USER and BOT_PASSWORD to sign in.");
  const deviceId = "deviceId" in session ? session.deviceId : undefined;
  await client.signIn(await loginWithPassword({ homeserver, user, password, deviceId }));
}
console.log("Invite the bot to a room, and say !echo hello.");

await handleEvents(client, { name: "echo" }, async ({ roomId, event }) => {
  const room = client.room(roomId);
  const { body, msgtype } = event.content;
  // An answer that was refused, as while the bot was muted, would hold up all later ones.
  for (const { key, sendState } of await loaded(outbox$(room)))
    if (sendState === "failed") await discardSend(room, key);
  try {
    if (room.summary$.get()?.membership === "invite") await acceptInvite(room);
    // A bot answers with notices and never answers one, so two bots cannot talk for ever.
    else if (msgtype === "m.text" && typeof body === "string" && body.startsWith("!echo "))
      await room.send("m.room.message", { msgtype: "m.notice", body: body.slice("!echo ".length) });
  } catch (error) {
    // What is thrown is tried again for ever, which helps neither a huge answer nor an invite to a deserted room.
    if (!(error instanceof EventTooLargeError || (error instanceof MatrixError && [403, 404].includes(error.status))))
      throw error;
    console.error(error.message);
  }
});
