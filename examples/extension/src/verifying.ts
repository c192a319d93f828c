import type { Client } from "matrix-stores";
import { verifications$ } from "matrix-stores/crypto";
import { map, type Observable } from "rxjs";

export function isVerifying$(client: Client): Observable<boolean> {
  return verifications$(client).pipe(map((all) => all.some(({ phase }) => phase !== "done" && phase !== "cancelled")));
}
