import { createClient, memoryStorage, type Room } from "matrix-stores";
import {
  acceptVerification,
  acknowledgeIdentity,
  changedIdentities$,
  confirmVerification,
  encryption,
  verifications$,
  type Verification,
} from "matrix-stores/crypto";
import type { User } from "../../test/support/bare-api/users.js";

/** Answers in an encrypted room for as long as the process runs. It trusts anyone, as only a demo should. */
export async function answerInCipher(bot: User, roomId: string): Promise<void> {
  const client = createClient({ storage: memoryStorage(), encryption: encryption() });
  const room = client.room(roomId);
  const complain = (error: unknown): void => console.error(`The encrypted room's bot: ${String(error)}`);

  client.events$.subscribe(({ roomId: where, event: { sender, content } }) => {
    if (where !== roomId || sender === bot.userId || content.msgtype !== "m.text" || typeof content.body !== "string")
      return;
    room.sendText(`I decrypted “${content.body.slice(0, 1000)}”. This answer is encrypted too.`).catch(complain);
  });

  // Or its answers would be on hold for good once the visitor tries a reset.
  changedIdentities$(room).subscribe((userIds) => {
    for (const userId of userIds) acknowledgeIdentity(client, userId).catch(complain);
  });

  const handled = new Set<string>();
  verifications$(client).subscribe((all) => {
    for (const verification of all) {
      const { id, phase } = verification;
      if (handled.has(`${id} ${phase}`)) continue;
      handled.add(`${id} ${phase}`);
      if (phase === "incoming") acceptVerification(client, id).catch(complain);
      if (phase === "compare")
        readOut(room, verification)
          .then(() => confirmVerification(client, id))
          .catch(complain);
    }
  });

  await client.start();
  await client.signIn(bot.session);
}

function readOut(room: Room, { emoji }: Extract<Verification, { phase: "compare" }>): Promise<string> {
  return room.sendText(
    `I see ${emoji.map(({ symbol }) => symbol).join(" ")}. With a person, compare them face to face.`,
  );
}
