import type { Content } from "../protocol/events.js";
import type { StoreContext } from "../stores/context.js";
import {
  addressMessage,
  queueEdit,
  queueReaction,
  queueRedaction,
  textContent,
  type MessageOptions,
  type TextOptions,
} from "./compose.js";
import { inOrder } from "./in-order.js";
import { copyContent } from "./queue.js";

/** The sending methods of a room. */
export interface Sender {
  readonly send: (type: string, content: Content) => Promise<string>;
  readonly sendText: (text: string, options?: MessageOptions) => Promise<string>;
  readonly edit: (target: string, text: string, options?: TextOptions) => Promise<string>;
  readonly react: (target: string, key: string) => Promise<string>;
  readonly redact: (target: string, reason?: string) => Promise<string>;
}

export function createSender(context: StoreContext, roomId: string): Sender {
  return {
    async send(type, content) {
      const copy = copyContent(content);
      return inOrder(context, roomId, [], (queue) => queue.add(type, copy));
    },
    async sendText(text, options = {}) {
      const content = { msgtype: "m.text", ...textContent(text, options) };
      const copy: MessageOptions = copyContent(options);
      return inOrder(context, roomId, [copy.thread, copy.replyTo], async (queue) =>
        queue.add("m.room.message", await addressMessage(queue, content, copy)),
      );
    },
    async edit(target, text, options = {}) {
      const content = textContent(text, options);
      const copy: TextOptions = copyContent(options);
      return inOrder(context, roomId, [target], (queue) => queueEdit(queue, target, content, copy));
    },
    react: (target, key) => inOrder(context, roomId, [], (queue) => queueReaction(queue, target, key)),
    redact: (target, reason) => inOrder(context, roomId, [], (queue) => queueRedaction(queue, target, reason)),
  };
}
