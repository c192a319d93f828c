import type { Session } from "matrix-stores";

export interface ListedRoom {
  readonly id: string;
  readonly name: string;
  readonly lastActivity: number;
}

/** Takes the room list, latest activity first, each time that it changes. */
export type ShowList = (rooms: readonly ListedRoom[]) => void;

export type EventIds = readonly (string | undefined)[];

/** Opens a room, and passes on the IDs in its timeline each time that they change. */
export type WatchTimeline = (roomId: string, onEvents: (eventIds: EventIds) => void) => void;

/**
 * Called when the client exists and its store is open, as they can be while a sign-in form shows, and before it makes a
 * request. It takes the way to open a listed room, which need not wait until the client has caught up.
 */
export type OnReady = (watch: WatchTimeline) => void;

export interface Launch {
  readonly session: Session;
  /** Nothing is stored yet, not even the session. */
  readonly isCold: boolean;
  readonly withEncryption: boolean;
  readonly withoutHeadStart?: boolean;
  readonly withEncryptedStorage?: boolean;
  /** A worker leads, and the page follows. */
  readonly withWorker?: boolean;
}

/** The same keys, bare and as a key file. */
export interface RoomKeys {
  readonly json: string;
  readonly file: string;
  readonly passphrase: string;
}

export interface Running {
  /** Resolves with the event IDs of a timeline's first items. */
  readonly open?: (roomId: string) => Promise<EventIds>;
  /** Resolves once the key store is open. Missing if starting already waits for that. */
  readonly keysReady?: () => Promise<void>;
  /** Imports keys, and from then on passes on the body of each new message that it has decrypted. */
  readonly read?: (keys: RoomKeys, onBody: (body: unknown) => void) => Promise<void>;
}

/** Starts a client as an app would. Resolves once it has caught up, and a reload would need no first sync. */
export type Contender = (launch: Launch, show: ShowList, onReady?: OnReady) => Promise<Running>;

export function copy(rooms: readonly ListedRoom[]): ListedRoom[] {
  return rooms.map(({ id, name, lastActivity }) => ({ id, name, lastActivity }));
}
