import { Observable, type Subscription } from "rxjs";
import { deepFreeze } from "./immutable.js";

/** A cold observable of one result, which is deeply frozen. Unsubscribing aborts `work`. */
export function observe<T>(work: (signal: AbortSignal) => Promise<T>): Observable<T> {
  return new Observable((subscriber) => {
    work(abortSignalOf(subscriber)).then(
      (value) => {
        subscriber.next(deepFreeze(value));
        subscriber.complete();
      },
      (error: unknown) => subscriber.error(error),
    );
  });
}

/** A signal that aborts when `subscription` ends. */
export function abortSignalOf(subscription: Subscription): AbortSignal {
  const controller = new AbortController();
  subscription.add(() => controller.abort());
  return controller.signal;
}
