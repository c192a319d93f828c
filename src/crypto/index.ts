export type { Cancellable, WithProgress } from "./ask.js";
export { encryption } from "./encryption.js";
export { KeyFileError, RecoveryError } from "./errors.js";
export {
  acknowledgeIdentity,
  changedIdentities$,
  identity$,
  lookUpIdentity,
  type IdentityState,
} from "./identities.js";
export { exportKeyFile, importKeyFile } from "./key-files.js";
export type { KeyImport } from "./leader/commands.js";
export type { EncryptionOptions } from "./leader/open.js";
export type { VerificationOptions } from "./leader/verifier.js";
export {
  recover,
  resetEncryption,
  restoreBackup,
  setKeyBackup,
  setUpIdentity,
  setUpRecovery,
  type RecoveryInput,
} from "./recovery.js";
export { encryptionStatus$, type EncryptionStatus } from "./status.js";
export type { Verification } from "./verification-state.js";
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
} from "./verification.js";
export type { WasmSource } from "./wasm.js";
