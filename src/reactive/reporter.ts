import { Subject, type Observable } from "rxjs";
import type { Report } from "./store.js";
import { toStream } from "./stream.js";

/** `console` is one. Tokens and keys never reach it. */
export interface Logger {
  debug?(message: string): void;
  warn?(message: string): void;
}

export function createReporter(logger: Logger | undefined): { errors$: Observable<Error>; report: Report } {
  const log: Report = (error) => logger?.warn?.(`${error.name}: ${error.message}`);
  const errors = new Subject<Error>();
  return {
    // If a subscriber of `errors$` throws, that is only logged. Reporting it would call the subscriber again without end.
    errors$: toStream(errors, log),
    report(error) {
      log(error);
      errors.next(error);
    },
  };
}
