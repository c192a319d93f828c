export {
  accountData$,
  updateAccountData,
  type AccountData,
  type AccountDataChange,
  type AccountDataTypes,
} from "./account-data.js";
export { capabilities$, fetchCapabilities } from "./capabilities.js";
export { createDevice, devices$, fetchDevices, renameDevice, type Device } from "./devices.js";
export { createLoginToken } from "./login-token.js";
export { presence$, setPresence, type Presence, type PresenceState } from "./presence.js";
export { fetchProfile, profile$, setAvatar, setDisplayName, setProfileField, type UserProfile } from "./profile.js";
export { AccountManagementError, requestWithAuth, type ReauthOptions } from "./reauthentication.js";
export { CapabilityError } from "./require-capability.js";
export {
  changePassword,
  deactivateAccount,
  deleteDevices,
  type Deactivation,
  type PasswordChange,
} from "./security.js";
export { serverNoticeRoom$, serverNotices$, type ServerNotice } from "./server-notices.js";
export { fetchSupportContacts, type SupportContact, type SupportContacts } from "./support-contacts.js";
export {
  beginAddEmail,
  beginAddPhone,
  fetchThirdPartyIds,
  removeThirdPartyId,
  thirdPartyIds$,
  type PendingThirdPartyId,
  type ThirdPartyId,
} from "./third-party-ids.js";
export {
  deviceListChanges$,
  sendToDevice,
  toDeviceMessages$,
  type AddressedMessage,
  type DeviceListChange,
  type ToDeviceMessage,
} from "./to-device.js";
export { fetchVersions, versions$, type ServerVersions } from "./versions.js";
