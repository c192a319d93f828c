import { distinctUntilChanged, map } from "rxjs";
import type { EncryptionHost } from "../../client/runtime.js";
import { randomId } from "../../protocol/identifiers.js";
import { WATCH, type WatchRequest } from "./watched-rooms.js";

/** Keeps the leader, which may be this tab, told of the timelines that are open here while the client runs. */
export class OpenTimelines {
  #tab: string | undefined;
  /** Newest first. */
  #rooms: WatchRequest["rooms"] = [];
  /** Set while the leader may know of rooms from this tab. */
  #telling: AbortController | undefined;
  readonly #host: EncryptionHost;

  constructor(host: EncryptionHost) {
    this.#host = host;
    host.runtime.sync$
      .pipe(
        map(({ status }) => status),
        distinctUntilChanged(),
      )
      .subscribe(() => this.#tell());
  }

  /** Returns the function that removes it. */
  add(roomId: string): () => void {
    const opened = { roomId, openedAt: Date.now() };
    this.#rooms = [opened, ...this.#rooms];
    this.#tell();
    return () => {
      this.#rooms = this.#rooms.filter((other) => other !== opened);
      this.#tell();
    };
  }

  #tell(): void {
    const rooms = this.#host.runtime.sync$.get().status === "stopped" ? [] : this.#rooms;
    if (rooms.length === 0 && !this.#telling) return;
    this.#telling?.abort();
    const telling = new AbortController();
    this.#telling = rooms.length > 0 ? telling : undefined;
    // A leader with no encryption, or of an earlier release, refuses. A new leader changes the status, and is told then.
    this.#repeat({ command: WATCH, tab: (this.#tab ??= randomId()), rooms }, telling.signal).catch(() => undefined);
    if (rooms.length === 0) telling.abort();
  }

  async #repeat(request: WatchRequest, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) await this.#host.askIfRunning(request, signal);
  }
}
