export { asCaption, editMessage, sendMessage } from "./content.js";
export { draft$, saveDraft, type Draft } from "./drafts.js";
export { editHistory, type Revision } from "./edit-history.js";
export { isEvent } from "./event-types.js";
export { canForward, forwardMessage, type ForwardOptions } from "./forwarding.js";
export { mentionSuggestions$, type MentionSuggestions } from "./mention-suggestions.js";
export { discardSend, outbox$, retrySend, type UnsentEvent } from "./outbox.js";
export { pinEvent, pinnedEvents$, unpinEvent } from "./pins.js";
export { reactionSenders$, toggleReaction, type ReactionSenders } from "./reactions.js";
export {
  markRead,
  readState$,
  setMarkedUnread,
  type MarkReadOptions,
  type ReadState,
  type ThreadReadState,
} from "./read-state.js";
export { recentEmoji$, recordEmoji, type RecentEmoji } from "./recent-emoji.js";
export { searchMessages, type SearchOptions, type SearchResult } from "./search.js";
export { threadList, type ThreadListOptions } from "./threads.js";
export { setTyping } from "./typing.js";
