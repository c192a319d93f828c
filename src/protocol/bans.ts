import { matchesGlob } from "./glob.js";
import { memoize } from "./memoize.js";

/** The entities that moderation rules name, in lower case. A list has thousands, and most are no globs. */
export class Entities {
  readonly #exact = new Set<string>();
  readonly #globs: (readonly [glob: string, literals: readonly string[]])[] = [];
  readonly #matches = new Map<string, string[]>();

  constructor(entities: Iterable<string>) {
    for (const entity of entities) {
      const literals = entity.split(/[*?]+/);
      if (literals.length > 1) this.#globs.push([entity, literals]);
      else this.#exact.add(entity);
    }
  }

  /** Those that match all of `name`, ignoring case. */
  matching(name: string): readonly string[] {
    const text = name.toLowerCase();
    if (this.#matches.size > 5000) this.#matches.clear();
    return memoize(this.#matches, text, () => [
      ...(this.#exact.has(text) ? [text] : []),
      // Looking for the literal parts first rules out nearly every glob, at a small part of the cost.
      ...this.#globs
        .filter(([glob, literals]) => literals.every((part) => text.includes(part)) && matchesGlob(text, glob))
        .map(([glob]) => glob),
    ]);
  }
}

/** What a server rule is compared with, for a user ID or a server name: the server with its port, and without. */
export function serverNamesOf(id: string): string[] {
  const server = id.replace(/^@[^:]*:/, "");
  return [server, server.replace(/:\d+$/, "")];
}
