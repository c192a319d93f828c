import type { RoomEvent } from "../../protocol/events.js";
import { bundledThread } from "../../protocol/relations.js";
import type { History } from "./history.js";
import type { Surroundings } from "./surroundings.js";

/** Keeps a list of threads true across gaps, of which sync says neither what was added nor what was deleted. */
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

  /** `gapId` is that of the room's newest gap, or 0. */
  follow(gapId: number): void {
    if (gapId > (this.#newestGap ?? Infinity)) this.#catchUp();
    this.#newestGap = Math.max(gapId, this.#newestGap ?? 0);
  }

  /** `roots` are those that we would put on the first page, and `fetched` those that paging has brought. */
  compare(roots: readonly RoomEvent[], fetched: readonly string[], around: Surroundings): void {
    if (this.#fetching > 0 || this.#isBehind) return;
    const listed = this.#refetched ?? fetched;
    const ids = roots
      .filter((root) => !around.hasWholeThread(root.event_id))
      .flatMap((root) => [...(listed.includes(root.event_id) ? [] : [root.event_id]), ...doubtedReplies(root, around)])
      .filter((id) => id.startsWith("$") && !this.#checked.has(id) && this.#checked.add(id));
    this.#history.refresh(ids).catch(() => (this.#isBehind = true));
  }

  /** Makes up for what failed for want of a connection. */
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

/** The stored replies that the server's summary has no room for. They may have been deleted in a gap. */
function doubtedReplies(root: RoomEvent, { relations, sinceLastGap }: Surroundings): string[] {
  const replies = relations.repliesTo(root).filter((e) => !sinceLastGap.has(e.event_id) && !relations.entryOf(e));
  const bundled = bundledThread(root);
  if (!bundled) return replies.slice(-1).map((reply) => reply.event_id);
  const since = replies.length > bundled.count ? -Infinity : bundled.latest.origin_server_ts;
  return replies.filter((reply) => reply.origin_server_ts > since).map((reply) => reply.event_id);
}
