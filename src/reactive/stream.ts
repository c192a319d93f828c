import { map, Subject, type Observable } from "rxjs";
import { deepFreeze } from "./immutable.js";
import { reportingThrows, type Report } from "./store.js";

/** Makes an observable fit to hand out: its values are deeply frozen, and a subscriber that throws is reported. */
export function toStream<T>(source: Observable<T>, report: Report): Observable<T> {
  // Piping a subject gives another subject, on which anyone could call `next`.
  const readOnly = source instanceof Subject ? (source as Subject<T>).asObservable() : source;
  return reportingThrows(readOnly.pipe(map(deepFreeze)), report);
}
