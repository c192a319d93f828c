import { createClient, sendAttachment } from "matrix-stores";

// Queues one file on the session that a page has stored, and leaves the sending to that page.
globalThis.onmessage = async ({ data: { roomId, file } }) => {
  const client = createClient();
  await client.start();
  await sendAttachment(client.room(roomId), file, { name: "from a worker" });
  await client.stop();
  postMessage("queued");
};
