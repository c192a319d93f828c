import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { addressMessage, type MessageOptions } from "../../outbox/compose.js";
import { inOrder } from "../../outbox/in-order.js";
import { copyContent, withWholeNumbers } from "../../outbox/queue.js";
import { isObject } from "../../protocol/json.js";
import { checkImageUrl, type PackImage } from "./image-packs.js";

/** Queues an image like any message, and resolves with the item's key. The image itself is never encrypted. */
export async function sendSticker(
  room: Room,
  image: PackImage,
  given: Pick<MessageOptions, "replyTo" | "thread"> = {},
): Promise<string> {
  if (!isObject(image)) throw new TypeError("A sticker is an image from a pack: { shortcode, url, … }.");
  const content = copyContent({
    body: image.body ?? image.shortcode,
    info: withWholeNumbers(image.info),
    url: checkImageUrl(image),
  });
  const options: MessageOptions = copyContent(given);
  return inOrder(runtimeOf(room), room.id, [options.thread, options.replyTo], async (queue) =>
    queue.add("m.sticker", await addressMessage(queue, content, options)),
  );
}

/** The image as a custom emote, to put in a message's `html`. */
export function emoticonHtml(image: PackImage): string {
  const { shortcode, body = shortcode } = image;
  return `<img data-mx-emoticon src="${checkImageUrl(image)}" alt="${escaped(body)}" title="${escaped(shortcode)}" height="32">`;
}

/** A pack's text is untrusted, so it is escaped for HTML. */
function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}
