import {
  eventFault,
  InvalidEventError,
  normalizeEvent,
  type Content,
  type EventKind,
  type RoomEvent,
  type StateEvent,
} from "../protocol/events.js";
import { isObject, stringAt } from "../protocol/json.js";
import type { Report } from "../reactive/store.js";

/** Account data or an ephemeral event. */
export interface DataEvent {
  readonly type: string;
  readonly content: Content;
}

/** Presence or a to-device message. */
export interface SentEvent extends DataEvent {
  readonly sender: string;
}

/** Takes the usable events from a server's lists, and reports each of the others. */
export class Decoder {
  readonly #where: string;
  readonly #me: string;
  readonly #report: Report;

  constructor(where: string, me: string, report: Report) {
    this.#where = where;
    this.#me = me;
    this.#report = report;
  }

  timeline(events: readonly unknown[]): RoomEvent[] {
    return this.#usable<RoomEvent>(events, "timeline").map((event) => normalizeEvent(event, this.#me));
  }

  state(events: readonly unknown[]): StateEvent[] {
    return this.#usable<StateEvent>(events, "state").map((event) => normalizeEvent(event, this.#me));
  }

  data(events: readonly unknown[]): DataEvent[] {
    return this.#usable<DataEvent>(events, "data");
  }

  sent(events: readonly unknown[]): SentEvent[] {
    return this.#usable<SentEvent>(events, "sent");
  }

  #usable<T>(events: readonly unknown[], kind: EventKind): T[] {
    const usable: unknown[] = [];
    for (const event of events) {
      const fault = eventFault(event, kind);
      if (fault === undefined) {
        usable.push(event);
        continue;
      }
      const which = stringAt(event, "event_id") ?? stringAt(event, "type");
      this.#report(
        new InvalidEventError(`Skipped ${which ? `event ${which}` : "an event"} in ${this.#where}: ${fault}.`),
      );
      // Only its content is dropped, or the room would be taken for one that may be sent plaintext.
      const bare = isObject(event) && event.type === "m.room.encryption" && { ...event, content: {}, unsigned: {} };
      if (!eventFault(bare, kind)) usable.push(bare);
    }
    return usable as T[];
  }
}
