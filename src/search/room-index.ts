import { PENDING, UNREADABLE } from "../log/chunk-index.js";
import { hash } from "../protocol/hash.js";
import { isNoticeRoom } from "../protocol/server-notices.js";
import type { ChunkInfo } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { readRoomSnapshot } from "../stores/timeline/item-context.js";
import { RoomMessages, type Held } from "./room-messages.js";
import type { TextIndex } from "./text-index.js";

interface ReadChunk {
  readonly held: readonly Held[];
  /** Missing once the chunk is known to have changed. */
  fingerprint: number | undefined;
  /** Decrypting an event need not change the chunk's index, and so its fingerprint. */
  readonly awaitsKeys: boolean;
}

/** Few enough for a short task, and that a new message does not wait long behind them. */
const CHUNKS_A_SLICE = 8;

/** Knows which of a room's chunks have been read, and reads those that are new or have changed. */
export class RoomIndex {
  readonly #chunks = new Map<number, ReadChunk>();
  readonly #messages: RoomMessages;
  readonly #roomId: string;
  #isNoticeRoom = false;
  #tailId: number | undefined;

  constructor(roomId: string, index: TextIndex) {
    this.#roomId = roomId;
    this.#messages = new RoomMessages(roomId, index);
  }

  noteChanged(chunkId: number): void {
    const chunk = this.#chunks.get(chunkId);
    if (chunk) chunk.fingerprint = undefined;
  }

  /** The newest chunk is stored in the room's record. */
  noteTailChanged(): void {
    if (this.#tailId !== undefined) this.noteChanged(this.#tailId);
  }

  /** The journal does not say what changed. Fingerprints tell for most chunks, without reading them. */
  noteUnknownChanges(): void {
    for (const [id, { awaitsKeys }] of this.#chunks) if (awaitsKeys) this.noteChanged(id);
  }

  /** Does a slice of the work, and says whether the room is now up to date. */
  async readSlice(reader: Reader): Promise<boolean> {
    const snapshot = await readRoomSnapshot(reader, this.#roomId);
    const { room, log } = snapshot;
    // Which messages show depends on this tag, so the room is emptied and read again if that changes.
    if (this.#chunks.size === 0) this.#isNoticeRoom = isNoticeRoom(room?.accountData);
    const isSameKind = this.#isNoticeRoom === isNoticeRoom(room?.accountData);
    const infos = isSameKind ? log.allChunks() : [];
    const stored = new Set(infos.map(({ id }) => id));
    const gone = [...this.#chunks.keys()].filter((id) => !stored.has(id));
    const stale = infos.filter((info) => this.#chunks.get(info.id)?.fingerprint !== fingerprintOf(info));
    const read = await Promise.all(
      stale.slice(-CHUNKS_A_SLICE).map(async (info) => ({ info, chunk: await log.read(info) })),
    );

    for (const { info, chunk } of read) {
      const held = this.#messages.hold(chunk.events);
      const awaitsKeys = [PENDING, UNREADABLE].some((term) => info.marks.includes(hash(term)));
      this.#forget(info.id);
      this.#chunks.set(info.id, { held, fingerprint: fingerprintOf(info), awaitsKeys });
    }
    for (const id of gone.slice(0, CHUNKS_A_SLICE)) this.#forget(id);
    this.#tailId = room?.tail?.id;
    this.#messages.settle(snapshot);
    return isSameKind && Math.max(stale.length, gone.length) <= CHUNKS_A_SLICE;
  }

  #forget(chunkId: number): void {
    this.#messages.release(this.#chunks.get(chunkId)?.held ?? []);
    this.#chunks.delete(chunkId);
  }
}

/** A chunk's index names its events, their redactions and what is bundled with them, so each of those changes this. */
function fingerprintOf({ size, marks }: ChunkInfo): number {
  return marks.reduce((sum, mark) => (Math.imul(sum, 31) + mark) | 0, size);
}
