import { Subject, type Observable } from "rxjs";
import { guarded, type Report } from "./stores/store.js";

/** `console` is one. Tokens and keys never reach it. */
export interface Logger {
  debug?(message: string): void;
  warn?(message: string): void;
}

export function createReporter(logger: Logger | undefined): { errors$: Observable<Error>; report: Report } {
  const errors = new Subject<Error>();
  const log: Report = (error) => logger?.warn?.(`${error.name}: ${error.message}`);
  return {
    // A subscriber to errors that throws is only logged, or it would be told of its own error without end.
    errors$: guarded(errors.asObservable(), log),
    report(error) {
      log(error);
      errors.next(error);
    },
  };
}
