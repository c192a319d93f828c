import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { readRoomLog } from "../../log/room-log.js";
import { addressMessage, type MessageOptions } from "../../outbox/compose.js";
import { inOrder } from "../../outbox/in-order.js";
import { copyContent, withWholeNumbers, type RoomQueue } from "../../outbox/queue.js";
import { ENCRYPTED, type Content } from "../../protocol/events.js";
import { isEventId } from "../../protocol/identifier-grammar.js";
import { objectAt, stringAt } from "../../protocol/json.js";
import { isRedacted, relationOf, shownContent } from "../../protocol/relations.js";
import { thumbnailKey } from "../../storage/outbox-record.js";
import type { Reader } from "../../storage/transaction.js";
import { History } from "../../stores/timeline/history.js";
import { readRelations } from "../../stores/timeline/item-context.js";
import type { ShownEvent } from "../../stores/timeline/item.js";
import { copyBlob, queueFile } from "../media/attachments.js";
import { measure } from "../media/measure.js";
import { downloadMedia } from "../media/media.js";
import type { Thumbnail } from "../media/thumbnail.js";

type Message = Pick<ShownEvent, "type" | "content" | "redacted">;

interface Source extends Message {
  /** Its file, if that or its thumbnail has yet to be uploaded. */
  readonly queuedFile?: Blob;
  readonly queuedThumbnail?: Thumbnail;
}

export interface ForwardOptions extends Pick<MessageOptions, "thread"> {
  /** Cancels what has to be fetched before the copy is queued. */
  readonly signal?: AbortSignal;
}

/** Whether `forwardMessage` takes this item. */
export function canForward(item: Pick<ShownEvent, "type" | "content" | "redacted">): boolean {
  return whyNotForwardable(item) === undefined;
}

/**
 * Queues a copy of a message or a sticker in `to`, as it now reads, with no relation or mention. `target` is its key or
 * event ID in `from`. Resolves with the copy's key.
 */
export async function forwardMessage(
  from: Room,
  target: string,
  to: Room,
  options: ForwardOptions = {},
): Promise<string> {
  const runtime = runtimeOf(from);
  const { thread, signal } = options;
  if (runtimeOf(to) !== runtime) throw new TypeError("Both rooms must be of the same client.");
  if (typeof target !== "string") throw new TypeError("The message to forward is named by its key or event ID.");
  signal?.throwIfAborted();
  const queued = <T>(work: (queue: RoomQueue) => Promise<T>): Promise<T> => inOrder(runtime, to.id, [thread], work);

  /** Gives the key, or else the source if its file has to be uploaded anew, or else the ID of a missing event. */
  const attempt = (): Promise<{ key: string } | { source: Source } | { missing: string }> =>
    queued(async (queue) => {
      const source = await readSource(queue.writer, from.id, target);
      if (typeof source === "string") return { missing: source };
      const refusal = whyNotForwardable(source);
      if (refusal) throw new Error(`${target} cannot be forwarded: ${refusal}.`);
      const isEncrypted = (await queue.writer.get("summaries", to.id))?.encryption === "on";
      if (source.queuedFile || (!isEncrypted && objectAt(source.content, "file"))) return { source };
      const content = isEncrypted ? copyOf(source.content) : withoutKeys(copyOf(source.content));
      return { key: await queue.add(source.type, await addressMessage(queue, content, { thread })) };
    });

  let outcome = await attempt();
  for (const fetched = new Set<string>(); "missing" in outcome; outcome = await attempt()) {
    const { missing } = outcome;
    if (!isEventId(missing) || fetched.has(missing))
      throw new Error(`${target} is neither the ID nor the key of an event in ${from.id}.`);
    fetched.add(missing);
    await new History(runtime, from.id, signal).fetchEvent(missing);
    await runtime.decrypted(signal);
  }
  if ("key" in outcome) return outcome.key;

  // The key to an encrypted file must not go out in the clear, and clients without encryption could not use it.
  const { type, content, queuedFile } = outcome.source;
  const file = queuedFile ?? (await downloadMedia(runtime.client(), { key: target, content }, { signal }));
  const mimetype = stringAt(content, "info", "mimetype") ?? "application/octet-stream";
  const name = stringAt(content, "filename") || stringAt(content, "body") || "file";
  // A thumbnail that is lost only leaves the copy without it.
  const own = await ownThumbnail(from, outcome.source, signal).catch(() => undefined);
  signal?.throwIfAborted();
  return queueFile(to, file.slice(0, file.size, mimetype), name, { thread }, async (bytes) => ({
    type,
    content: copyContent({ ...withoutKeys(copyOf(content)), url: undefined }),
    thumbnail: own ?? (queuedFile ? undefined : (await measure(to, bytes, undefined)).thumbnail),
  }));
}

/** The thumbnail that came with a file, where it is queued or a new one may not be had. A server can scale an image. */
async function ownThumbnail(
  room: Room,
  { content, queuedThumbnail }: Source,
  signal: AbortSignal | undefined,
): Promise<Thumbnail | undefined> {
  if (queuedThumbnail) return { ...queuedThumbnail, bytes: await copyBlob(queuedThumbnail.bytes) };
  const file = objectAt(content, "info", "thumbnail_file");
  if (!file || content.msgtype === "m.image") return undefined;
  const info = withWholeNumbers(objectAt(content, "info", "thumbnail_info"));
  const bytes = await downloadMedia(runtimeOf(room).client(), { key: "", content: { file, info } }, { signal });
  return { bytes, info };
}

/** The message as it now reads, or else the ID of the event that is not stored. An edit stands for what it edits. */
async function readSource(
  reader: Reader,
  roomId: string,
  target: string,
  isOriginal = false,
): Promise<Source | string> {
  const stored = await (await readRoomLog(reader, roomId)).find(target);
  const { relations, outbox } = await readRelations(reader, roomId, [stored?.event_id ?? target]);
  const entry = outbox.find(({ key }) => key === target);
  const event = relations.get(stored?.event_id ?? entry?.eventId ?? target);
  if (!event) return target;
  const relation = relationOf(event);
  if (relation?.type === "m.replace" && !isOriginal) return readSource(reader, roomId, relation.target, true);
  const unsent = relations.entryOf(event);
  const upload = unsent?.upload;
  const file = unsent && upload && (await reader.get("files", unsent.key));
  if (upload && !(file instanceof Blob)) throw new Error(`The stored file ${upload.name} is gone.`);
  const small = unsent && upload?.thumbnail && (await reader.get("files", thumbnailKey(unsent.key)));
  return {
    type: event.type,
    content: shownContent(event, relations.editsOf(event).at(-1)),
    redacted: isRedacted(event),
    queuedFile: file instanceof Blob ? file : undefined,
    queuedThumbnail: small instanceof Blob ? { bytes: small, info: upload?.thumbnail?.info ?? {} } : undefined,
  };
}

function whyNotForwardable({ type, content, redacted }: Message): string | undefined {
  if (redacted) return "it has been deleted";
  if (type === ENCRYPTED) return "it has not been decrypted";
  // A poll's votes, for one, belong to the event that started it.
  if (type !== "m.room.message" && type !== "m.sticker") return `it is an ${type}, and only messages and stickers can`;
  const msgtype = stringAt(content, "msgtype");
  if (msgtype === "m.server_notice" || msgtype === "m.key.verification.request") return `it is an ${msgtype}`;
  return stringAt(content, "body") === undefined ? "it has no body" : undefined;
}

/** `addressMessage` replaces the relation and the mentions. */
function copyOf(content: Content): Content {
  const info = objectAt(content, "info");
  return copyContent({ ...content, "m.new_content": undefined, info: info && withWholeNumbers(info) });
}

function withoutKeys(content: Content): Content {
  const { thumbnail_file, thumbnail_info, ...rest } = objectAt(content, "info") ?? {};
  // Some clients repeat the ciphertext's address there.
  const isPlain = ![undefined, stringAt(thumbnail_file, "url")].includes(stringAt(rest, "thumbnail_url"));
  const info = isPlain ? { ...rest, thumbnail_info } : { ...rest, thumbnail_url: undefined };
  return copyContent({ ...content, file: undefined, info: content.info === undefined ? undefined : info });
}
