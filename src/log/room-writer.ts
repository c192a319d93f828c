import { isMemberEvent, sealedContent, type RoomEvent } from "../protocol/events.js";
import { at, compact, isEqual } from "../protocol/json.js";
import { withBundled } from "../protocol/relations.js";
import { roomVersionOf } from "../protocol/room-version.js";
import { isNoticeRoom } from "../protocol/server-notices.js";
import type { RoomRecord, SummaryRecord } from "../storage/records.js";
import type { Writer } from "../storage/transaction.js";
import { readIgnoredUsers, readUserId } from "./account-data.js";
import { confirmEchoes } from "./echoes.js";
import { LogWriter } from "./log-writer.js";
import { NO_PAGES, PagedMap } from "./paged-map.js";
import { affectsPreview, findPreview } from "./preview.js";
import { settleRedactions } from "./redactions.js";
import { RoomState } from "./room-state.js";
import { summarizeState, tagsOf } from "./summarize.js";
import { unreadIn } from "./unread.js";

/** A working copy of all that is stored of one room. Saving it brings the room's summary into line. */
export class RoomWriter {
  readonly state: RoomState;
  readonly receipts: PagedMap<"receipts">;
  readonly log: LogWriter;
  room: RoomRecord;
  lastActivity: number;
  arrival: number | undefined;
  /** Set when something that the room's own records do not show has changed, such as who is ignored. */
  isSummaryStale = false;
  isPreviewStale = false;
  readonly #summary: SummaryRecord | undefined;

  private constructor(
    readonly writer: Writer,
    readonly me: string,
    id: string,
    readonly stored: RoomRecord | undefined,
    summary: SummaryRecord | undefined,
  ) {
    this.#summary = summary;
    this.room = stored ?? emptyRoom(id, writer.nextId());
    this.state = new RoomState(writer, id, stored);
    this.receipts = new PagedMap(writer, "receipts", id, this.room.receipts);
    this.log = new LogWriter(writer, id, stored);
    this.lastActivity = summary?.lastActivity ?? 0;
    this.arrival = summary?.arrival;
  }

  static async open(writer: Writer, roomId: string): Promise<RoomWriter> {
    const [me, room, summary] = await Promise.all([
      readUserId(writer),
      writer.get("rooms", roomId),
      writer.get("summaries", roomId),
    ]);
    return new RoomWriter(writer, me, roomId, room, summary);
  }

  /** For a room that is known not to be stored. */
  static create(writer: Writer, me: string, roomId: string): RoomWriter {
    return new RoomWriter(writer, me, roomId, undefined, undefined);
  }

  /** Forgets everything, except that the room is encrypted. */
  clear(): void {
    this.room = emptyRoom(this.room.id, this.writer.nextId());
    this.state.clear();
    this.receipts.clear();
    for (const name of this.log.names()) this.log.drop(name);
    this.isSummaryStale = true;
  }

  clearState(): void {
    const { id, accountData, logs, receipts, version } = this.room;
    this.room = { ...emptyRoom(id, this.writer.nextId()), accountData, logs, receipts, version };
    this.state.clear();
  }

  /** Sync may have missed changes of membership, so the members are fetched again before anything relies on them. */
  doubtMembers(): void {
    this.room = { ...this.room, epoch: this.writer.nextId(), hasAllMembers: false };
  }

  /** Follows up on events that have just been put in a log. */
  async settle(arrived: readonly RoomEvent[]): Promise<void> {
    if (this.state.isEdited) {
      this.room = { ...this.room, version: roomVersionOf(await this.state.event("m.room.create")) };
    }
    const { id, mentions } = this.room;
    if (mentions?.length || arrived.flatMap(withBundled).some(sealedContent)) this.writer.put("undecrypted", id, id);
    if (arrived.length === 0) return;
    await settleRedactions(this.log, this.state, arrived, this.room.version);
    await confirmEchoes(this.writer, this.log, arrived, this.me);
    this.isPreviewStale ||= arrived.some(affectsPreview);
    // A hero may be named by an event that is only in the timeline.
    this.isSummaryStale ||= (this.#summary?.heroes ?? []).some(({ userId }) =>
      arrived.some((event) => isMemberEvent(event, userId) || event.type === "m.room.redaction"),
    );
  }

  async save(): Promise<void> {
    const summary = await this.#summarize();
    await this.#saveParts();
    if (!isEqual(summary, this.#summary)) this.writer.put("summaries", summary.id, summary);
  }

  async delete(): Promise<void> {
    this.clear();
    await this.#saveParts();
    this.writer.delete("rooms", this.room.id);
    this.writer.delete("summaries", this.room.id);
  }

  async #saveParts(): Promise<void> {
    const { writer, state, receipts, log } = this;
    const room = {
      ...this.room,
      stateRevision: state.isEdited ? (this.stored?.stateRevision ?? 0) + 1 : this.stored?.stateRevision,
      knownMembers: state.knownMembers,
      state: await state.save(writer),
      receipts: await receipts.save(writer),
      ...log.save(),
    };
    if (!isEqual(room, this.stored)) writer.put("rooms", room.id, room);
  }

  async #summarize(): Promise<SummaryRecord> {
    const { room, stored, state, writer } = this;
    const summary = this.#summary;
    const roster = (of?: RoomRecord): unknown => of && [of.membership, of.heroes, of.joinedCount, of.invitedCount];
    const current =
      this.isSummaryStale || state.isEdited || !isEqual(roster(room), roster(stored)) ? undefined : summary;
    const fromState = current ?? (await summarizeState(writer, this, summary));
    const showsNotices = isNoticeRoom(room.accountData);
    const unread = [...unreadIn(room).values()];
    return compact({
      ...fromState,
      id: room.id,
      membership: room.membership,
      // Whatever happens to the state later, a room that was encrypted stays so.
      encryption:
        [summary, fromState].find((of) => of?.encryption === "on")?.encryption ?? this.#plainOrUnknown(fromState),
      notificationCount: unread.reduce((sum, counts) => sum + counts.notificationCount, 0),
      highlightCount: unread.reduce((sum, counts) => sum + counts.highlightCount, 0),
      markedUnread: at(room.accountData.get("m.marked_unread"), "unread") === true,
      tags: tagsOf(room),
      lastActivity: this.lastActivity,
      arrival: this.arrival,
      preview:
        current && !this.isPreviewStale && showsNotices === isNoticeRoom(stored?.accountData)
          ? current.preview
          : await findPreview(this.log, state, await readIgnoredUsers(writer), showsNotices),
    });
  }

  /** What we knew of a room stays true of it as we left it. */
  #plainOrUnknown({ encryption }: Pick<SummaryRecord, "encryption">): SummaryRecord["encryption"] {
    const hasLeft = this.room.membership === "leave" || this.room.membership === "ban";
    return hasLeft && this.#summary?.encryption === "off" ? "off" : encryption;
  }
}

function emptyRoom(id: string, epoch: number): RoomRecord {
  return {
    id,
    epoch,
    membership: "leave",
    hasAllMembers: false,
    unread: new Map(),
    accountData: new Map(),
    state: NO_PAGES,
    receipts: NO_PAGES,
    logs: [],
  };
}
