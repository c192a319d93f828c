import { checkInvitee, sendKeyBundle } from "../sending/history-sharing.js";
import type { Work } from "./work.js";

/** What the core, in any tab, asks of the one that has the key store. */
export class RoomCommands {
  readonly #work: Work;

  constructor(work: Work) {
    this.#work = work;
  }

  async checkInvitee(roomId: string, userId: string): Promise<void> {
    await this.#work.upkeep.run();
    await checkInvitee(this.#work.machine, roomId, userId);
  }

  async shareHistory(roomId: string, userId: string): Promise<void> {
    await this.#work.upkeep.run();
    await sendKeyBundle(this.#work.machine, this.#work.backup, roomId, userId);
  }

  decrypt(): Promise<void> {
    return this.#work.decryptAll();
  }
}
