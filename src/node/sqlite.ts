/// <reference types="node" />
import { createRequire } from "node:module";
import { at } from "../protocol/json.js";
import { StorageError } from "../storage/storage.js";

type Value = string | number | Uint8Array;

/** What `node:sqlite` and `better-sqlite3` have in common. */
export interface Sqlite {
  exec(sql: string): unknown;
  prepare(sql: string): Statement;
  close(): unknown;
}

export interface Statement {
  run(...given: Value[]): unknown;
  all(...given: Value[]): Record<string, Value>[];
}

type Driver = new (file: string, options: { timeout: number }) => Sqlite;

export function loadDriver(): Driver {
  // Through `require`, so that a bundler does not insist on either.
  const load = createRequire(import.meta.url);
  try {
    return (load("node:sqlite") as { DatabaseSync: Driver }).DatabaseSync;
  } catch {
    try {
      return load("better-sqlite3") as Driver;
    } catch (cause) {
      const message = `diskStorage needs SQLite, which Node ${process.version} lacks. Run "npm install better-sqlite3@12", or use Node 22.13 or later.`;
      throw new StorageError(message, "denied", { cause });
    }
  }
}

/** SQLite's result codes, by the names that `better-sqlite3` gives. `node:sqlite` gives the numbers. */
const CODES = { BUSY: 5, READONLY: 8, CORRUPT: 11, FULL: 13, CANTOPEN: 14, NOTADB: 26, IOERR_WRITE: 778 };

function hasCode(error: unknown, ...names: (keyof typeof CODES)[]): boolean {
  const [name, number] = [String(at(error, "code")), Number(at(error, "errcode"))];
  // An extended code has its primary one in the low byte.
  return names.some(
    (one) => name.startsWith(`SQLITE_${one}`) || number === CODES[one] || (number & 0xff) === CODES[one],
  );
}

export function isInUse(error: unknown): boolean {
  return hasCode(error, "BUSY") || at(error, "code") === "EADDRINUSE";
}

export function explain(cause: unknown, file: string): StorageError {
  if (cause instanceof StorageError) return cause;
  const fail = (message: string, reason: StorageError["reason"]): StorageError =>
    new StorageError(message, reason, { cause });
  const code = String(at(cause, "code"));
  if (isInUse(cause))
    return fail(`Another process is using ${file}. Stop it, or give this one a directory of its own.`, "denied");
  // SQLite takes a quota, or a limit on the size of files, for any other failed write.
  if (hasCode(cause, "FULL", "IOERR_WRITE") || code === "ENOSPC" || code === "EDQUOT")
    return fail(`${file} could not be written. The disk may be full: free some space.`, "full");
  if (hasCode(cause, "CORRUPT", "NOTADB"))
    return fail(
      `${file} is damaged, and was left as it is. Move it away, and sign in again as a new device.`,
      "damaged",
    );
  const isDenied = hasCode(cause, "CANTOPEN", "READONLY") || /^E[A-Z]+$/.test(code);
  return fail(
    `${file} ${isDenied ? "could not be opened" : "failed"}: ${String(at(cause, "message"))}`,
    isDenied ? "denied" : "failed",
  );
}
