export interface WireEvent {
  readonly type: string;
  readonly sender: string;
  readonly content: Record<string, unknown>;
  readonly event_id: string;
  readonly origin_server_ts: number;
  readonly unsigned: { readonly age: number };
  readonly state_key?: string;
}

const WORDS = "the build is green again so let us ship it after lunch unless someone objects to this plan".split(" ");
const LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";

export function displayNameOf(userId: string): string {
  return userId.slice(1, userId.indexOf(":"));
}

/** Makes up events. The same seed and the same calls give the same events. */
export class EventMaker {
  constructor(private state: number) {}

  random(below: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * below);
  }

  pick<T>(choices: ArrayLike<T>): T {
    const choice = choices[this.random(choices.length)];
    if (choice === undefined) throw new RangeError("There is nothing to pick from.");
    return choice;
  }

  opaque(length: number): string {
    return Array.from({ length }, () => this.pick(LETTERS)).join("");
  }

  sentence(): string {
    return Array.from({ length: 4 + this.random(20) }, () => this.pick(WORDS)).join(" ");
  }

  event(type: string, sender: string, content: WireEvent["content"], time: number, stateKey?: string): WireEvent {
    const id = `$${this.opaque(43)}`;
    const unsigned = { age: this.random(1e6) };
    return { type, sender, content, event_id: id, origin_server_ts: time, unsigned, state_key: stateKey };
  }

  message(sender: string, time: number, extra?: WireEvent["content"]): WireEvent {
    return this.event("m.room.message", sender, { msgtype: "m.text", body: this.sentence(), ...extra }, time);
  }

  join(userId: string, time: number): WireEvent {
    const profile = { displayname: displayNameOf(userId), avatar_url: `mxc://example.org/${this.opaque(24)}` };
    return this.event("m.room.member", userId, { membership: "join", ...profile }, time, userId);
  }
}
