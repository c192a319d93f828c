import type { RoomEvent } from "../../protocol/events.js";
import { bundledThread } from "../../protocol/relations.js";
import type { History } from "./history.js";
import type { ItemContext } from "./item-context.js";

/** Keeps a thread list correct when the timeline has a gap, in which replies may have been added or deleted unseen. */
export class ThreadCheck {
  readonly #checked = new Set<string>();
  #newestGap: number | undefined;
  /** The roots on the server's first page, once that has been fetched again. */
  #refetched: readonly string[] | undefined;
  #fetching = 0;
  #isBehind = false;
  readonly #history: History;
  readonly #fetchFirstPage: () => Promise<readonly string[]>;
  readonly #onPage: (rootIds: readonly string[]) => void;

  constructor(
    history: History,
    fetchFirstPage: () => Promise<readonly string[]>,
    onPage: (rootIds: readonly string[]) => void,
  ) {
    this.#history = history;
    this.#fetchFirstPage = fetchFirstPage;
    this.#onPage = onPage;
  }

  /** Fetches the first page again if there is a new gap. `gapId` is the ID of the room's newest gap, or 0. */
  follow(gapId: number): void {
    if (gapId > (this.#newestGap ?? Infinity)) this.#catchUp();
    this.#newestGap = Math.max(gapId, this.#newestGap ?? 0);
  }

  /**
   * Fetches again the events on which we and the server seem to disagree. `roots` are those that we would put on the
   * first page, and `fetched` the IDs that the server has listed.
   */
  compare(roots: readonly RoomEvent[], fetched: readonly string[], context: ItemContext): void {
    if (this.#fetching > 0 || this.#isBehind) return;
    const listed = this.#refetched ?? fetched;
    const ids = roots
      .filter((root) => !context.hasWholeThread(root.event_id))
      .flatMap((root) => [
        ...(listed.includes(root.event_id) ? [] : [root.event_id]),
        ...possiblyDeletedReplies(root, context),
      ])
      .filter((id) => id.startsWith("$") && !this.#checked.has(id) && this.#checked.add(id));
    this.#history.refresh(ids).catch(() => (this.#isBehind = true));
  }

  /** Repeats the check if it failed for lack of a connection. */
  retry(): void {
    if (this.#isBehind) this.#catchUp();
  }

  #catchUp(): void {
    this.#isBehind = false;
    this.#fetching++;
    this.#fetchFirstPage()
      .finally(() => this.#fetching--)
      .then(
        (ids) => {
          this.#checked.clear();
          this.#onPage((this.#refetched = ids));
        },
        () => (this.#isBehind = true),
      );
  }
}

/** The stored replies that the server's thread summary does not account for. They may have been deleted in a gap. */
function possiblyDeletedReplies(root: RoomEvent, { relations, sinceLastGap }: ItemContext): string[] {
  const replies = relations.repliesTo(root).filter((e) => !sinceLastGap.has(e.event_id) && !relations.entryOf(e));
  const bundled = bundledThread(root);
  if (!bundled) return replies.slice(-1).map((reply) => reply.event_id);
  const since = replies.length > bundled.count ? -Infinity : bundled.latest.origin_server_ts;
  return replies.filter((reply) => reply.origin_server_ts > since).map((reply) => reply.event_id);
}
