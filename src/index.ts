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
export type { DeviceOptions, LoginOptions } from "./auth/login.js";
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

export {
  addAlias,
  removeAlias,
  resolveAlias,
  roomAliases$,
  type AliasOptions,
  type RoomAliases,
} from "./actions/aliases.js";
export { createRoom, createSpace, type CreateRoomOptions } from "./actions/create-room.js";
export { openDirectChat, type DirectChatOptions } from "./actions/direct-chats.js";
export { setDirect } from "./actions/direct-rooms.js";
export {
  mutualRooms,
  publicRooms,
  searchUsers,
  type FoundUsers,
  type PublicRoomsOptions,
} from "./actions/directory.js";
export { acceptInvite, joinRoom, knock, type JoinOptions } from "./actions/joining.js";
export { dismissInvite, forget, leave, rejectInvite } from "./actions/leaving.js";
export { leftRooms$, loadLeftRooms } from "./actions/left-rooms.js";
export { ban, invite, kick, unban, type MembershipOptions } from "./actions/membership.js";
export { permalink, viaServers, type PermalinkOptions } from "./actions/permalinks.js";
export {
  permissions$,
  setPowerLevel,
  setPowerLevels,
  type Levels,
  type PowerLevelChanges,
} from "./actions/permissions.js";
export { pinEvent, pinnedEvents$, unpinEvent } from "./actions/pins.js";
export { previewRoom, spaceHierarchy, type HierarchyOptions, type HierarchyRoom } from "./actions/previews.js";
export { filteredRooms$, type RoomFilter } from "./actions/room-lists.js";
export {
  enableEncryption,
  roomTopic$,
  RoomVersionError,
  setJoinRule,
  setRoomAvatar,
  setRoomName,
  setRoomTopic,
  type JoinRule,
  type Topic,
} from "./actions/room-settings.js";
export { setRoomState, updateRoomState, type StateOptions } from "./actions/room-state.js";
export { searchMessages, type SearchOptions, type SearchResult } from "./actions/search.js";
export type { ActionOptions } from "./actions/settled.js";
export { spaceTree$, type SpaceNode } from "./actions/space-tree.js";
export {
  addToSpace,
  parentSpaces$,
  removeFromSpace,
  spaceChildren$,
  type SpaceChildOptions,
} from "./actions/spaces.js";
export { addTag, removeTag } from "./actions/tags.js";
export {
  joinSuccessor,
  lineage$,
  upgradeRoom,
  type Lineage,
  type RelatedRoom,
  type UpgradeOptions,
} from "./actions/upgrades.js";
export { formatLink, parseLink, type LinkFormat, type MatrixLink } from "./protocol/links.js";
export type { Permissions, PermissionTarget } from "./protocol/permissions.js";
export type { RoomPreview } from "./protocol/room-preview.js";
export type { SpaceChild } from "./protocol/spaces.js";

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

export {
  accountData$,
  updateAccountData,
  type AccountData,
  type AccountDataChange,
  type AccountDataTypes,
} from "./actions/account-data.js";
export { isUserLocked, isUserSuspended, setUserLocked, setUserSuspended } from "./actions/account-moderation.js";
export { capabilities$, fetchCapabilities } from "./actions/capabilities.js";
export { createDevice, devices$, fetchDevices, renameDevice, type Device } from "./actions/devices.js";
export { ignoredUsers$, ignoreUser, unignoreUser } from "./actions/ignoring.js";
export {
  imagePacks$,
  setImagePackEnabled,
  setPackImage,
  type ImagePack,
  type PackImage,
} from "./actions/image-packs.js";
export { invitesBlocked$, setInvitesBlocked } from "./actions/invite-blocking.js";
export {
  addKeyword,
  keywords$,
  notificationMode$,
  removeKeyword,
  setNotificationMode,
  type NotificationMode,
} from "./actions/notification-settings.js";
export { notifications$, pushContext, type RoomNotification } from "./actions/notifications.js";
export { presence$, setPresence, type Presence, type PresenceState } from "./actions/presence.js";
export {
  fetchProfile,
  profile$,
  setAvatar,
  setDisplayName,
  setProfileField,
  type UserProfile,
} from "./actions/profile.js";
export {
  fetchPushers,
  pushers$,
  removePusher,
  setPusher,
  type GatewayPusher,
  type Pusher,
  type PusherOptions,
} from "./actions/pushers.js";
export { recentEmoji$, recordEmoji, type RecentEmoji } from "./actions/recent-emoji.js";
export { reportEvent, reportRoom, reportUser, type ReportOptions } from "./actions/reporting.js";
export { serverNoticeRoom$, serverNotices$, type ServerNotice } from "./actions/server-notices.js";
export { emoticonHtml, sendSticker } from "./actions/stickers.js";
export { fetchSupportContacts, type SupportContact, type SupportContacts } from "./actions/support-contacts.js";
export {
  beginAddEmail,
  beginAddPhone,
  fetchThirdPartyIds,
  removeThirdPartyId,
  thirdPartyIds$,
  type PendingThirdPartyId,
  type ThirdPartyId,
} from "./actions/third-party-ids.js";
export {
  deviceListChanges$,
  sendToDevice,
  toDeviceMessages$,
  type AddressedMessage,
  type DeviceListChange,
  type ToDeviceMessage,
} from "./actions/to-device.js";
export { fetchVersions, versions$, type ServerVersions } from "./actions/versions.js";
export { canSetProfileField, type Capabilities } from "./protocol/capabilities.js";
export { evaluatePushRules, type PushContext, type PushedEvent, type PushOutcome } from "./protocol/push-rules.js";

export {
  ConnectionError,
  ForbiddenError,
  InviteBlockedError,
  MatrixError,
  UnsupportedError,
  UsageLimitError,
  UserSuspendedError,
  type ErrorRecord,
} from "./http/errors.js";
export type { ExchangeOptions } from "./http/exchange.js";
export type { RequestOptions } from "./http/send.js";

export type { Mentions, MessageOptions, TextOptions } from "./outbox/compose.js";
export { EventTooLargeError } from "./outbox/queue.js";

export type { Call, QueryValue } from "./protocol/call.js";
export {
  InvalidEventError,
  type Content,
  type EventEncryption,
  type Membership,
  type RoomEvent,
  type SenderTrust,
  type StateEvent,
  type Unreadable,
} from "./protocol/events.js";
export { InvalidIdentifierError, type IdentifierKind } from "./protocol/identifier-grammar.js";
export type { JsonObject } from "./protocol/json.js";
export type { Naming, Profile, RoomNameParts } from "./protocol/names.js";
export type { PowerState } from "./protocol/power-levels.js";

export { indexedDbStorage } from "./storage/indexed-db.js";
export { memoryStorage } from "./storage/memory.js";
export {
  StorageError,
  type ClientStorage,
  type Connection,
  type LockOptions,
  type Mode,
  type Table,
  type Transaction,
} from "./storage/storage.js";

export type { SyncStatus } from "./stores/context.js";
export type { Member } from "./stores/member-list.js";
export type { ListPaging, PagedList } from "./stores/paged-list.js";
export type { MessagePreview, RoomSummary } from "./stores/room-list.js";
export { loaded, type Store } from "./stores/store.js";
export type * from "./stores/timeline/item.js";
export type { Paging } from "./stores/timeline/pager.js";
export type { Changed, MembershipAction, StateChange } from "./stores/timeline/state-change.js";
export type { Timeline } from "./stores/timeline/timeline.js";
export type { TimelineOptions } from "./stores/timeline/window.js";
