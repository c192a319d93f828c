import type { Subject } from "rxjs";

const pending = new Set<Subject<void>>();
let depth = 0;

/** Defers emissions until `change` has returned, so that no subscriber sees one store ahead of another. */
export function batched(change: () => void): void {
  depth++;
  try {
    change();
  } finally {
    if (depth === 1) {
      // A subscriber may change another store. That adds to the set, and this loop reaches it too.
      for (const subject of pending) {
        pending.delete(subject);
        subject.next();
      }
    }
    depth--;
  }
}

/** Has `subject` emit once at the end of the current batch, or now if there is none. */
export function emitAfterBatch(subject: Subject<void>): void {
  batched(() => pending.add(subject));
}
