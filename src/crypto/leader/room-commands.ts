import { checkInvitee, sendKeyBundle } from "../sending/history-sharing.js";
import type { CryptoServices } from "./services.js";

/** The commands that the core, in any tab, sends to the leader, which owns the key store. */
export class RoomCommands {
  readonly #services: CryptoServices;

  constructor(services: CryptoServices) {
    this.#services = services;
  }

  async checkInvitee(roomId: string, userId: string): Promise<void> {
    await this.#services.refreshTask.run();
    await checkInvitee(this.#services.machine, roomId, userId);
  }

  async shareHistory(roomId: string, userId: string): Promise<void> {
    await this.#services.refreshTask.run();
    await sendKeyBundle(this.#services.machine, this.#services.backup, roomId, userId);
  }

  decrypt(): Promise<void> {
    return this.#services.decryptAll();
  }
}
