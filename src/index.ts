export { createClient, type Client, type ClientOptions } from "./client.js";
export type { Logger } from "./reporter.js";
export type { Room } from "./room.js";

export { SignedOutError, SignOutError } from "./auth/errors.js";
export { OAuthError } from "./auth/oauth/transport.js";
export { loginWithPassword, type PasswordLogin } from "./auth/password.js";
export type { Session, SessionState } from "./auth/session.js";
export type { SignOutOptions } from "./auth/sign-out.js";

export { ConnectionError, ForbiddenError, MatrixError, UnsupportedError, UserSuspendedError } from "./http/errors.js";
export type { RequestOptions } from "./http/send.js";

export type { Mentions, MessageOptions, TextOptions } from "./outbox/compose.js";
export { EncryptionRequiredError } from "./outbox/deliver.js";
export { EventTooLargeError } from "./outbox/queue.js";

export type { Call } from "./protocol/call.js";
export {
  InvalidEventError,
  type Content,
  type Membership,
  type RoomEvent,
  type StateEvent,
} from "./protocol/events.js";
export type { Naming, Profile, RoomNameParts } from "./protocol/names.js";

export { indexedDbStorage } from "./storage/indexed-db.js";
export { memoryStorage } from "./storage/memory.js";
export { StorageError, type ClientStorage } from "./storage/storage.js";

export type { SyncStatus } from "./stores/context.js";
export type { Member } from "./stores/member-list.js";
export type { MessagePreview, RoomSummary } from "./stores/room-list.js";
export { loaded, type Store } from "./stores/store.js";
export type * from "./stores/timeline/item.js";
export type { Paging } from "./stores/timeline/pager.js";
export type { MembershipAction, StateChange } from "./stores/timeline/state-change.js";
export type { Timeline } from "./stores/timeline/timeline.js";
export type { TimelineOptions } from "./stores/timeline/window.js";
