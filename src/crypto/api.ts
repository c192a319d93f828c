// All of `matrix-stores/crypto` except `encryption`. Nothing here imports the WASM package.
export { KeyFileError, RecoveryError } from "./errors.js";
export {
  acknowledgeIdentity,
  changedIdentities$,
  identity$,
  lookUpIdentity,
  type IdentityState,
} from "./identity/identities.js";
export { exportKeyFile, importKeyFile } from "./recovery/key-files.js";
export { type KeyImport } from "./options.js";
export type { Cancellable, EncryptionOptions, VerificationOptions, WithProgress } from "./options.js";
export {
  recover,
  resetEncryption,
  restoreBackup,
  setKeyBackup,
  setUpIdentity,
  setUpRecovery,
  type RecoveryInput,
} from "./recovery/recovery.js";
export { encryptionStatus$, type EncryptionStatus } from "./status.js";
export type { Verification } from "./verification/verification-state.js";
export {
  acceptVerification,
  cancelVerification,
  confirmVerification,
  scanQrCode,
  startEmojiVerification,
  verification$,
  verifications$,
  verifyOwnDevice,
  verifyUser,
} from "./verification/verification.js";
export type { WasmSource } from "./olm-machine/wasm.js";
