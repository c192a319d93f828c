import { LATER, type Account, type RoomFacts, type SyncedRoom } from "./account.js";
import { EventMaker, type WireEvent } from "./events.js";

/** What happens in an account after its first sync. Each call adds one `/sync` response. */
export class Traffic {
  /** The response to `since=s<n>` is at `n`. */
  readonly responses: string[] = [];
  /** By ID, as they stand after those responses. */
  readonly rooms: Map<string, RoomFacts>;
  /** When the newest event was sent. */
  now = LATER;
  /** How many the first room has. */
  members: number;
  private readonly make = new EventMaker(2);

  constructor(private readonly account: Account) {
    this.rooms = new Map(account.rooms.map((room) => [room.id, room]));
    this.members = account.members.length;
  }

  /** New messages in one room, by default any. */
  say(room: RoomFacts = this.make.pick(this.account.rooms), count = 1): void {
    this.addMessages(
      room,
      Array.from({ length: count }, () => this.make.message(room.creator, ++this.now)),
    );
  }

  /** New messages that have these texts. */
  write(room: RoomFacts, bodies: readonly string[]): void {
    this.addMessages(
      room,
      bodies.map((body) => this.make.message(room.creator, ++this.now, { body })),
    );
  }

  /** Someone new joins the first room. */
  join(): void {
    const joined = this.make.join(`@newcomer${++this.members}:example.org`, ++this.now);
    this.add(this.account.first, [joined], { "m.joined_member_count": this.members });
  }

  /** Encrypted events in the first room. */
  seal(contents: readonly WireEvent["content"][]): void {
    const { first } = this.account;
    const events = contents.map((content) => this.make.event("m.room.encrypted", first.creator, content, ++this.now));
    this.add(first, events);
  }

  private addMessages(room: RoomFacts, events: readonly WireEvent[]): void {
    this.add(room, events);
    this.rooms.set(room.id, { ...room, lastEventAt: this.now, lastMessageAt: this.now, lastItemAt: this.now });
  }

  private add({ id }: RoomFacts, events: readonly WireEvent[], summary?: SyncedRoom["summary"]): void {
    const position = this.responses.length + 1;
    const room: SyncedRoom = {
      summary,
      timeline: { events, limited: false, prev_batch: `u${position}` },
      unread_notifications: { notification_count: 1, highlight_count: 0 },
    };
    this.responses.push(JSON.stringify({ next_batch: `s${position}`, rooms: { join: { [id]: room } } }));
  }
}
