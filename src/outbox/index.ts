export type { Mentions, MessageOptions, TextOptions } from "./compose.js";
export { EncryptionRequiredError } from "./encrypter.js";
export { EventTooLargeError } from "./queue.js";
