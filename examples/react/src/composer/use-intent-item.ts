import type { EventItem } from "matrix-stores";
import { useStore } from "matrix-stores/react";
import { timelineOptions, useConversation, type Intent } from "../room/conversation-context.js";
import { isMessage, isTarget } from "../timeline/rows.js";

/** The message that is replied to or edited. A restored draft has only its ID, and it may lie far back. */
export function useIntentItem(intent: Intent | undefined): EventItem | undefined {
  const { room, thread } = useConversation();
  const wanted = intent?.item ? undefined : intent?.target;
  const { items$ } = room.timeline(timelineOptions(thread, wanted?.startsWith("$") ? wanted : undefined));
  const found = useStore(items$, (items) => (wanted ? items.find((item) => isTarget(item, wanted)) : undefined));
  return isMessage(found) ? found : intent?.item;
}
