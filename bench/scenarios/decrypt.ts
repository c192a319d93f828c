import { createAccount } from "../workload/account.js";
import { encryptMessages } from "../workload/ciphertext.js";
import type { Scenario } from "./trial.js";
import { replaying, visit } from "./visit.js";

const MESSAGES = 1000;

/** From the release of one response full of encrypted messages until the app has each plaintext. */
export const decryptScenario: Scenario = {
  title: "decrypting",
  contenders: ["us", "js-sdk"],
  async prepare() {
    const account = createAccount({ rooms: 10, firstRoom: { isEncrypted: true } });
    const { bodies, contents, keys } = await encryptMessages(account.first, MESSAGES);
    return replaying(account, async (trial, replay) => {
      const { tab } = await visit(trial, replay, { withEncryption: true });
      await tab.call("read", keys);
      replay.traffic.seal(contents);
      await trial.quiet();
      await trial.step(tab, "decrypt", async () => {
        const releasedAt = Date.now();
        replay.release();
        const decrypted = await tab.call("decrypted", MESSAGES);
        const read = new Set(decrypted.bodies);
        const unread = bodies.filter((body) => !read.has(body)).length;
        if (unread > 0) throw new Error(`${unread} of ${MESSAGES} messages did not decrypt to what was sent.`);
        trial.record("decrypt", MESSAGES, decrypted.at - releasedAt);
      });
    });
  },
};
