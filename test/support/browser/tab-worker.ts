import { createClient } from "matrix-stores";

// A bot for any kind of worker. It runs on the session that a page has stored, and answers with the kind it is in.
const client = createClient();
client.events$.subscribe(({ roomId, event }) => {
  if (event.content.body === "where are you?") void client.room(roomId).sendText(globalThis.constructor.name);
});
void client.start();
