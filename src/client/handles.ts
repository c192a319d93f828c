import type { Observable } from "rxjs";
import type { Session, SessionState } from "../auth/session.js";
import type { SignOutOptions } from "../auth/sign-out.js";
import type { RequestOptions } from "../http/send.js";
import type { MessageOptions, TextOptions } from "../outbox/compose.js";
import type { Call } from "../protocol/call.js";
import type { Content, RoomEvent, StateEvent } from "../protocol/events.js";
import type { Store } from "../reactive/store.js";
import type { SyncStatus } from "../stores/context.js";
import type { Member } from "../stores/member-list.js";
import type { RoomSummary } from "../stores/room-summary.js";
import type { Timeline } from "../stores/timeline/timeline.js";
import type { TimelineOptions } from "../stores/timeline/window.js";

export interface Client {
  readonly session$: Store<SessionState>;
  readonly sync$: Store<SyncStatus>;
  /** Joined, invited and knocked rooms, except those whose successor is joined. The latest activity comes first. */
  readonly rooms$: Store<readonly RoomSummary[]>;
  /** New events only: nothing from a first sync, the cache or paging. */
  readonly events$: Observable<{ readonly roomId: string; readonly event: RoomEvent }>;
  /** Errors that the client carried on after, such as an invalid event that it skipped. */
  readonly errors$: Observable<Error>;
  readonly accountData$: (type: string) => Store<Content | undefined>;
  /** The same handle each time, also before the room is known. */
  readonly room: (roomId: string) => Room;
  readonly request: <T>(call: Call<T>, options?: RequestOptions) => Promise<T>;
  /** Cold. Unsubscribing aborts. */
  readonly request$: <T>(call: Call<T>, options?: Omit<RequestOptions, "signal">) => Observable<T>;
  /**
   * Resolves once the stored session and rooms are restored. From then on, the client syncs whenever it is signed in.
   */
  readonly start: () => Promise<void>;
  /** Restores, catches up and flushes the outbox. A client that was stopped is stopped again afterwards. */
  readonly syncOnce: () => Promise<void>;
  /** Afterwards no timer, lock, request or connection is left. */
  readonly stop: () => Promise<void>;
  readonly signIn: (session: Session) => Promise<void>;
  /** Revokes or logs out, then wipes this account's data. If the server could not be told, it rejects after wiping. */
  readonly signOut: (options?: SignOutOptions) => Promise<void>;
}

/** The sending methods resolve with the item's key once the outbox holds it durably. A target is a key or an event ID. */
export interface Room {
  readonly id: string;
  readonly summary$: Store<RoomSummary | undefined>;
  /** Sorted by user ID, and of every membership. Watching it fetches the members that sync left out. */
  readonly members$: Store<readonly Member[]>;
  /** The IDs of the other users who are typing. */
  readonly typing$: Store<readonly string[]>;
  readonly state$: (type: string, stateKey?: string) => Store<StateEvent | undefined>;
  /** The same handle for the same options. */
  readonly timeline: (options?: TimelineOptions) => Timeline;
  readonly send: (type: string, content: Content) => Promise<string>;
  readonly sendText: (text: string, options?: MessageOptions) => Promise<string>;
  readonly edit: (target: string, text: string, options?: TextOptions) => Promise<string>;
  readonly react: (target: string, key: string) => Promise<string>;
  readonly redact: (target: string, reason?: string) => Promise<string>;
}
