import type { Observable } from "rxjs";
import { createStream, type Report } from "./store.js";

/** `console` is one. Tokens and keys never reach it. */
export interface Logger {
  debug?(message: string): void;
  warn?(message: string): void;
}

export function createReporter(logger: Logger | undefined): { errors$: Observable<Error>; report: Report } {
  const log: Report = (error) => logger?.warn?.(`${error.name}: ${error.message}`);
  // A subscriber to errors that throws is only logged, or it would be told of its own error without end.
  const errors = createStream<Error>(log);
  return {
    errors$: errors.stream$,
    report(error) {
      log(error);
      errors.emit(error);
    },
  };
}
