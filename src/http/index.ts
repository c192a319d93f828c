export {
  ConnectionError,
  ForbiddenError,
  InviteBlockedError,
  MatrixError,
  UnsupportedError,
  UsageLimitError,
  UserSuspendedError,
  type ErrorRecord,
} from "./errors.js";
export type { ExchangeOptions } from "./exchange.js";
export type { RequestOptions } from "./send.js";
