export interface JsonReader {
  push(bytes: Uint8Array): void;
  /** Returns the value, or `undefined` if the bytes were not JSON. */
  end(): unknown;
}

/**
 * Parses JSON some bytes at a time, so that a large answer is never one huge string or one long task. Each object or
 * array `depth` levels down is a part, and is parsed as soon as it is complete. The rest of the text is the outline, in
 * which `[n]` stands for part `n`. At the end the outline is parsed, and the parts are put in their places.
 */
export function createJsonReader(depth = 0): JsonReader {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const parts: unknown[] = [];
  let outline = "";
  /** What has come since a part last began or ended. */
  let pieces: Uint8Array[] = [];
  let state: ScanState = [0, 0, false];

  // A decoder is many times as fast when it is not streaming, and no character lies across the edge of a part.
  const decodeWith = (last: Uint8Array): string => {
    const bytes = pieces.length > 0 ? joinBytes([...pieces, last]) : last;
    pieces = [];
    return decoder.decode(bytes);
  };
  const fill = (value: unknown, levels: number): unknown => {
    if (typeof value !== "object" || value === null) return value;
    const container = value as Record<string, unknown>;
    if (levels === 0) return parts[container[0] as number];
    for (const key of Object.keys(container)) container[key] = fill(container[key], levels - 1);
    return container;
  };
  return {
    push(bytes) {
      let from = 0;
      const edges: number[] = [];
      const startsInPart = state[1] > depth;
      state = scan(bytes, state, depth, edges);
      for (const [n, edge] of edges.entries()) {
        const text = decodeWith(bytes.subarray(from, (from = edge)));
        if (startsInPart === (n % 2 === 0)) parts.push(parse(text));
        else outline += `${text}[${parts.length}]`;
      }
      pieces.push(bytes.subarray(from));
    },
    end() {
      const text = outline + decodeWith(new Uint8Array());
      return parts.includes(undefined) ? undefined : fill(parse(text.replace(/^\ufeff/, "")), depth);
    },
  };
}

/** Parses a small text in one go. Gives `undefined` if it is not JSON. */
export function parseJson(bytes: Uint8Array): unknown {
  return parse(new TextDecoder().decode(bytes));
}

export function joinBytes<T extends Uint8Array>(pieces: readonly T[]): T {
  if (pieces.length === 1) return pieces[0] as T;
  const joined = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  pieces.reduce((at, piece) => (joined.set(piece, at), at + piece.length), 0);
  return joined as T;
}

/** The scanner's state between two runs of bytes. `at` is 1 if the first byte of the next run is escaped. */
type ScanState = readonly [at: number, level: number, isInString: boolean];

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

/** Adds to `edges` where each part begins and ends. */
function scan(bytes: Uint8Array, state: ScanState, depth: number, edges: number[]): ScanState {
  const { length } = bytes;
  let at = state[0] | 0;
  let level = state[1] | 0;
  let isInString = state[2];
  while (at < length) {
    if (isInString) {
      let byte = 0;
      while (at < length && (byte = bytes[at++] as number) !== QUOTE) if (byte === BACKSLASH) at++;
      isInString = byte !== QUOTE;
      continue;
    }
    const byte = bytes[at++];
    if (byte === QUOTE) isInString = true;
    else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      if (level++ === depth) edges.push(at - 1);
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      if (--level === depth) edges.push(at);
    }
  }
  return [at - length, level, isInString];
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
