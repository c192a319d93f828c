import type { Content, RoomEvent } from "../protocol/events.js";
import { compareText, stringAt } from "../protocol/json.js";
import { isPollStart, pollQuestion } from "../protocol/polls.js";

/** A message that `searchLocal` has found. */
export interface LocalSearchResult {
  readonly roomId: string;
  /** The original's ID, also if it was edited. `timeline({ around })` takes it. */
  readonly eventId: string;
  /** As last edited: the text, a file's caption or else its name, or a poll's question. */
  readonly body: string;
  readonly sender: string;
  readonly timestamp: number;
  /** The root of the thread that it is in. */
  readonly threadRoot?: string;
  /** Its HTML hides a spoiler, which `body` may give away. */
  readonly hasSpoiler?: boolean;
}

export function hasText(event: RoomEvent): boolean {
  return isPollStart(event) || (["m.room.message", "m.sticker"].includes(event.type) && event.state_key === undefined);
}

/** What is searched of an event that shows `content`. The first is the result's `body`. */
export function textsOf(event: RoomEvent, content: Content): string[] {
  const texts = isPollStart(event)
    ? [pollQuestion(content)]
    : [stringAt(content, "body"), stringAt(content, "filename")];
  return texts.filter((text): text is string => Boolean(text));
}

export function hasSpoiler(content: Content): boolean {
  return /data-mx-spoiler/i.test(stringAt(content, "formatted_body") ?? "");
}

/** The order of results. It is total, so that paging neither skips nor repeats one. */
export function byNewest(a: LocalSearchResult, b: LocalSearchResult): number {
  return b.timestamp - a.timestamp || compareText(a.eventId, b.eventId) || compareText(a.roomId, b.roomId);
}
