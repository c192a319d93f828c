import { SignedOutError } from "../auth/errors.js";
import { isTransient, MatrixError } from "../http/errors.js";
import { StorageError } from "../storage/storage.js";
import { SendWaitingError } from "./blockers.js";

/** How many 500s fail an entry for good: about five minutes in which sync works and this event does not. */
const MAX_SERVER_ERRORS = 18;

/** Whether the failure is permanent. A proxy's error page, or an expired session, says nothing about the event. */
export function isRefusal(error: Error, failures: number): boolean {
  if (error instanceof MatrixError) {
    if (isTransient(error)) return error.status === 500 && failures >= MAX_SERVER_ERRORS;
    return error.status === 413 || (error.status !== 401 && error.errcode !== undefined);
  }
  return !(
    isTransient(error) ||
    error instanceof SendWaitingError ||
    error instanceof SignedOutError ||
    error instanceof StorageError ||
    error.name === "AbortError"
  );
}
