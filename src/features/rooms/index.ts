export { addAlias, removeAlias, resolveAlias, roomAliases$, type AliasOptions, type RoomAliases } from "./aliases.js";
export { createRoom, createSpace, type CreateRoomOptions } from "./create-room.js";
export { openDirectChat, type DirectChatOptions } from "./direct-chats.js";
export { setDirect } from "./direct-rooms.js";
export { mutualRooms, publicRooms, searchUsers, type FoundUsers, type PublicRoomsOptions } from "./directory.js";
export { emailInvites$, inviteByEmail, revokeEmailInvite, type EmailInvite } from "./email-invites.js";
export {
  findIdentityServer,
  IdentityTermsError,
  type IdentityOptions,
  type IdentityPolicy,
} from "./identity-server.js";
export { acceptInvite, joinRoom, knock, type JoinOptions } from "./joining.js";
export { dismissInvite, forget, leave, rejectInvite } from "./leaving.js";
export { leftRooms$, loadLeftRooms } from "./left-rooms.js";
export { ban, invite, kick, unban, type MembershipOptions } from "./membership.js";
export { permalink, viaServers, type PermalinkOptions } from "./permalinks.js";
export { permissions$, setPowerLevel, setPowerLevels, type Levels, type PowerLevelChanges } from "./permissions.js";
export { previewRoom, spaceHierarchy, type HierarchyOptions, type HierarchyRoom } from "./previews.js";
export { filteredRooms$, type RoomFilter } from "./room-lists.js";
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
} from "./room-settings.js";
export { setRoomState, updateRoomState, type StateOptions } from "./room-state.js";
export { addTag, removeTag } from "./tags.js";
export {
  joinSuccessor,
  lineage$,
  upgradeRoom,
  type Lineage,
  type RelatedRoom,
  type UpgradeOptions,
} from "./upgrades.js";
