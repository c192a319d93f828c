export {
  accountManagementUrl,
  type AccountAction,
  type AccountManagementOptions,
} from "./features/account/account-management.js";
export { completeCodeGrant, isCodeGrantCallback, type CallbackOptions } from "./auth/oauth/callback.js";
export { beginCodeGrant, type CodeGrantOptions } from "./auth/oauth/code-grant.js";
export {
  beginDeviceGrant,
  type DeviceGrant,
  type DeviceGrantOptions,
  type DeviceGrantProgress,
} from "./auth/oauth/device-grant.js";
export type { GrantOptions } from "./auth/oauth/grant.js";
export { loginWithPopup, relayPopupCallback } from "./auth/oauth/popup.js";
export type { ClientDescription, ClientPresentation, OAuthClient } from "./auth/oauth/registration.js";
export { OAuthError } from "./auth/oauth/transport.js";
