export { createClient, type Client, type ClientOptions } from "./client.js";
export { EncryptionRequiredError, type Encryption } from "./encryption.js";
export type { Logger } from "./reporter.js";
export type { Room } from "./room.js";

export {
  changePassword,
  deactivateAccount,
  deleteDevices,
  type Deactivation,
  type PasswordChange,
} from "./auth/account.js";
export { DiscoveryError } from "./auth/address.js";
export {
  appServiceSession,
  loginWithAppService,
  registerAppServiceUser,
  type AppServiceOptions,
} from "./auth/app-service.js";
export { CapabilityError } from "./auth/capabilities.js";
export { discover, type Discovery, type IdentityProvider } from "./auth/discover.js";
export { SignedOutError, SignOutError } from "./auth/errors.js";
export { createLoginToken, loginWithToken } from "./auth/login-token.js";
export type { LoginOptions } from "./auth/login.js";
export { OAuthError } from "./auth/oauth/transport.js";
export { loginWithPassword, type PasswordLogin } from "./auth/password.js";
export { register, registerGuest, type Registration } from "./auth/register.js";
export type { ServerOptions } from "./auth/server.js";
export type { Session, SessionState } from "./auth/session.js";
export type { SignOutOptions } from "./auth/sign-out.js";
export { beginSso, completeSso, SsoCallbackError, type SsoOptions } from "./auth/sso.js";
export type { AuthChallenge, AuthStage, Policy } from "./auth/uia/challenge.js";
export { AuthRequiredError, type AuthAnswer, type Authenticate, type AuthOptions } from "./auth/uia/driver.js";
export { authenticateInPopup } from "./auth/uia/popup.js";
export { AccountManagementError, requestWithAuth, type ReauthOptions } from "./auth/uia/request.js";

export { FileTooLargeError, sendAttachment, uploadProgress$, type AttachmentOptions } from "./actions/attachments.js";
export { editHistory, type Revision } from "./actions/edit-history.js";
export { isEvent } from "./actions/event-types.js";
export { mediaUrl$, type MediaUrl } from "./actions/media-url.js";
export { downloadMedia, uploadLimit, type MediaOptions, type MediaSource } from "./actions/media.js";
export { discardSend, outbox$, retrySend, type UnsentEvent } from "./actions/outbox.js";
export { reactionSenders$, toggleReaction, type ReactionSenders } from "./actions/reactions.js";
export {
  markRead,
  readState$,
  setMarkedUnread,
  type MarkReadOptions,
  type ReadState,
  type ThreadReadState,
} from "./actions/read-state.js";
export { threadList, type ThreadListOptions } from "./actions/threads.js";
export { setTyping } from "./actions/typing.js";

export { ConnectionError, ForbiddenError, MatrixError, UnsupportedError, UserSuspendedError } from "./http/errors.js";
export type { RequestOptions } from "./http/send.js";

export type { Mentions, MessageOptions, TextOptions } from "./outbox/compose.js";
export { EventTooLargeError } from "./outbox/queue.js";

export type { Call } from "./protocol/call.js";
export {
  InvalidEventError,
  type Content,
  type Membership,
  type RoomEvent,
  type SenderTrust,
  type StateEvent,
  type Unreadable,
} from "./protocol/events.js";
export { InvalidIdentifierError } from "./protocol/identifier-grammar.js";
export type { Naming, Profile, RoomNameParts } from "./protocol/names.js";

export { indexedDbStorage } from "./storage/indexed-db.js";
export { memoryStorage } from "./storage/memory.js";
export { StorageError, type ClientStorage } from "./storage/storage.js";

export type { SyncStatus } from "./stores/context.js";
export type { Member } from "./stores/member-list.js";
export type { ListPaging, PagedList } from "./stores/paged-list.js";
export type { MessagePreview, RoomSummary } from "./stores/room-list.js";
export { loaded, type Store } from "./stores/store.js";
export type * from "./stores/timeline/item.js";
export type { Paging } from "./stores/timeline/pager.js";
export type { MembershipAction, StateChange } from "./stores/timeline/state-change.js";
export type { Timeline } from "./stores/timeline/timeline.js";
export type { TimelineOptions } from "./stores/timeline/window.js";
