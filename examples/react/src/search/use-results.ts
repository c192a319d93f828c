import { useClient } from "matrix-stores/react";
import { searchCoverage$, searchLocal, type LocalSearchResult } from "matrix-stores/search";
import { useEffect, useState } from "react";
import { catchError, defer, EMPTY, map, mergeWith, of, startWith, switchMap, type Observable } from "rxjs";

interface Outcome {
  text: string;
  results: readonly LocalSearchResult[];
  error?: Error;
}

/** Searches again as events arrive and as the room's history loads. The last results stay until the next are there. */
export function useResults(text: string, roomId: string | undefined, limit: number): Outcome {
  const client = useClient();
  const [outcome, setOutcome] = useState<Outcome>({ text: "", results: [] });
  useEffect(() => {
    const search$ = defer(() => searchLocal(client, text, { roomId, limit })).pipe(
      map((results): Outcome => ({ text, results })),
      catchError((error: Error) => of({ text, results: [], error })),
    );
    const coverage$: Observable<unknown> = roomId ? searchCoverage$(client.room(roomId)) : EMPTY;
    const subscription = client.events$
      .pipe(
        mergeWith(coverage$),
        startWith(undefined),
        switchMap(() => search$),
      )
      .subscribe(setOutcome);
    return () => subscription.unsubscribe();
  }, [client, text, roomId, limit]);
  return outcome;
}
