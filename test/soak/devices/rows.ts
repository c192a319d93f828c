/** A row of the room list, a timeline or a member list. */
export interface Row {
  readonly key: string;
  readonly roomId: string;
  /** What else tells it from every other row, whatever its key: its event's ID, or its text. */
  readonly marks?: readonly string[];
}

/** What a user would have seen go wrong in a list. */
export interface Glitch {
  /** A row that "changed back" stayed, and shows a text again that it had stopped showing. */
  readonly what: "vanished and returned" | "changed back" | "doubled" | "changed its key";
  readonly list: string;
  readonly row: Row;
  /** When it vanished, or else was seen. */
  readonly at: number;
}

/** Follows a list from value to value. Only the rows that were shown while their room was provisional are held to it. */
export function followRows(list: string, isProvisional: (roomId: string) => boolean, report: (glitch: Glitch) => void) {
  /** By key or mark. */
  const early = new Map<string, { key: string; goneAt?: number }>();
  return (rows: readonly Row[]): void => {
    const [shown, now] = [new Set<string>(), Date.now()];
    for (const row of rows) {
      const glitches = new Map<Glitch["what"], number>();
      for (const name of new Set([row.key, ...(row.marks ?? [])])) {
        const before = early.get(name);
        if (!before && !isProvisional(row.roomId)) continue;
        if (shown.has(name)) glitches.set("doubled", now);
        else if (before && before.key !== row.key) glitches.set("changed its key", now);
        else if (before?.goneAt && !glitches.has("vanished and returned"))
          glitches.set(name === row.key ? "vanished and returned" : "changed back", before.goneAt);
        shown.add(name);
        early.set(name, { key: row.key });
      }
      for (const [what, at] of glitches) report({ what, list, row, at });
    }
    for (const [name, row] of early) if (!shown.has(name)) row.goneAt ??= now;
  };
}
