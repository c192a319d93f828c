import type { EventContents } from "../../api/index.js";
import type { ShownEvent, TimelineItem } from "../../stores/timeline/item.js";

/**
 * Narrows an item, or a quoted event, to an event of one type with that type's content. A redacted one does not pass.
 * A message's `body` is sure to be a string. Other fields are as the sender wrote them, so read them with care.
 */
export function isEvent<Item extends TimelineItem | ShownEvent, Type extends keyof EventContents>(
  item: Item,
  type: Type,
): item is Extract<Item, ShownEvent> & { readonly type: Type; readonly content: EventContents[Type] } {
  return "type" in item && item.type === type && !item.redacted;
}
