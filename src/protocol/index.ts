export type { Call, QueryValue } from "./call.js";
export { canSetProfileField, type Capabilities } from "./capabilities.js";
export {
  InvalidEventError,
  type Content,
  type EventEncryption,
  type Membership,
  type RoomEvent,
  type SenderTrust,
  type StateEvent,
  type Unreadable,
} from "./events.js";
export { InvalidIdentifierError, type IdentifierKind } from "./identifier-grammar.js";
export type { JsonObject } from "./json.js";
export { formatLink, parseLink, type LinkFormat, type MatrixLink } from "./links.js";
export type { Naming, Profile, RoomNameParts } from "./names.js";
export type { Permissions, PermissionTarget } from "./permissions.js";
export type { PowerState } from "./power-levels.js";
export { evaluatePushRules, type PushContext, type PushedEvent, type PushOutcome } from "./push-rules.js";
export type { RoomPreview } from "./room-preview.js";
export type { SpaceChild } from "./spaces.js";
