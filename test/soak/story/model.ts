import type { Platform } from "./story.js";

export type Membership = "join" | "invite" | "leave" | "ban";

export interface ModelRoom {
  readonly name: string;
  readonly creator: string;
  readonly isPrivate: boolean;
  readonly members: Map<string, Membership>;
  isEncrypted: boolean;
  isReplaced?: boolean;
  hasPoll?: boolean;
}

export interface ModelDevice {
  readonly name: string;
  readonly user: string;
  readonly on: Platform;
  isOn: boolean;
  isTrusted: boolean;
}

/** What the world would be if every step worked. It only keeps stories plausible: no judge reads it. */
export class Model {
  readonly rooms: ModelRoom[] = [];
  devices: ModelDevice[] = [];
  readonly withRecovery = new Set<string>();
  /** As `"ada bob"`, where Ada ignores Bob. */
  readonly ignoring = new Set<string>();
  readonly #signIns = new Map<string, number>();

  constructor(readonly users: readonly string[]) {}

  devicesOf(user: string): ModelDevice[] {
    return this.devices.filter((device) => device.user === user);
  }

  addDevice(user: string, on: Platform): ModelDevice {
    const number = (this.#signIns.get(user) ?? 0) + 1;
    this.#signIns.set(user, number);
    const device = { name: `${user}${number}`, user, on, isOn: true, isTrusted: number === 1 };
    this.devices.push(device);
    return device;
  }

  addRoom(creator: string, isPrivate: boolean, isEncrypted: boolean): ModelRoom {
    const members = new Map<string, Membership>([[creator, "join"]]);
    const room = { name: `r${this.rooms.length + 1}`, creator, isPrivate, isEncrypted, members };
    this.rooms.push(room);
    return room;
  }

  usersIn(room: ModelRoom, ...memberships: Membership[]): string[] {
    return this.users.filter((user) => memberships.includes(room.members.get(user) ?? "leave"));
  }
}
