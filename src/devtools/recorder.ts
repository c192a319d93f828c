import { Subscription } from "rxjs";
import type { Runtime } from "../client/runtime.js";
import { recordError } from "../http/errors.js";
import { compact } from "../protocol/json.js";
import { FORMAT_VERSION } from "../storage/migrations.js";
import { CACHE_TABLES, type Table } from "../storage/storage.js";
import { addressOf, type ChangeSet, type StoredReader } from "../storage/transaction.js";
import { toPlainJson, withoutTokens, type Edit, type Recording, type Step } from "../testing/recording.js";
import { createTextRemover } from "./message-text.js";
import type { Secrets } from "./secrets.js";

/** The outbox comes before the rooms, since a replay confirms an accepted entry in its room as it stores it. */
const RECORDED: readonly Table[] = ["session", "outbox", ...CACHE_TABLES];

/**
 * Records what is stored and each change to it, as steps that `replay` takes. Unlike the server's answers, those are
 * seen by every tab of a client that is already running, and hold what was decrypted.
 */
export class Recorder {
  readonly #steps: Step[] = [];
  /** Each record as it was last noted, in JSON. */
  readonly #records = new Map<string, string>();
  readonly #subscription = new Subscription();
  readonly #secrets: Secrets;

  constructor({ database, sync$ }: Runtime, secrets: Secrets) {
    this.#secrets = secrets;
    const noteStatus = (): void => {
      const { error, ...status } = sync$.get();
      this.#steps.push({ kind: "status", status: compact({ ...status, error: error && recordError(error) }) });
    };
    let isFirst = true;
    this.#subscription.add(
      database.stored.watch(async (reader, changes) => {
        const edits = await this.#read(reader, changes);
        return () => {
          this.#note(edits);
          // A replay takes no status until it has a session.
          if (isFirst) this.#subscription.add(sync$.subscribe(noteStatus));
          isFirst = false;
        };
      }),
    );
  }

  stop(): void {
    this.#subscription.unsubscribe();
  }

  export(withText: boolean): Recording {
    const removeText = createTextRemover();
    const steps = this.#steps.map((step) => (withText || step.kind !== "stored" ? step : removeText(step)));
    return { format: FORMAT_VERSION, steps: this.#secrets.json(steps) };
  }

  async #read(transaction: StoredReader, changes: ChangeSet): Promise<Edit[]> {
    const edits: Edit[] = [];
    const addresses = changes === "all" ? [...this.#records.keys()] : [...changes];
    for (const table of RECORDED) {
      const prefix = addressOf(table, "");
      const known = addresses.flatMap((address) => (address.startsWith(prefix) ? address.slice(prefix.length) : []));
      const keys = new Set(changes === "all" ? [...known, ...(await transaction.keys(table))] : known);
      const read = async (key: string): Promise<Edit> => ({ table, key, value: await transaction.get(table, key) });
      for (const edit of await Promise.all(Array.from(keys, read))) edits.push(edit);
    }
    return edits;
  }

  #note(read: readonly Edit[]): void {
    const edits = toPlainJson(read.map(withoutTokens)).filter(({ table, key = "", value }) => {
      const address = addressOf(table, key);
      if (value === undefined) return this.#records.delete(address);
      const json = JSON.stringify(value);
      return this.#records.get(address) !== json && this.#records.set(address, json);
    });
    // A client learns that a first sync is due again from a table being cleared.
    if (edits.some(({ table, value }) => table === "sync" && value === undefined)) edits.push({ table: "sync" });
    // Now and not only on export, while the tokens that a message may quote are known.
    if (edits.length > 0) this.#steps.push({ kind: "stored", edits: this.#secrets.json(edits) });
  }
}
