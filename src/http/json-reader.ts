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
  const decoder = new TextDecoder();
  const parts: unknown[] = [];
  let outline = "";
  /** What has been decoded since a part last began or ended. */
  let text = "";
  let state: ScanState = [0, 0, false];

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
      const decodeUpTo = (to: number): void => {
        text += decoder.decode(bytes.subarray(from, to), { stream: true });
        from = to;
      };
      state = scan(bytes, state, depth, (edge, isStart) => {
        decodeUpTo(edge);
        if (isStart) outline += `${text}[${parts.length}]`;
        else parts.push(parse(text));
        text = "";
      });
      decodeUpTo(bytes.length);
    },
    end: () => (parts.includes(undefined) ? undefined : fill(parse(outline + text), depth)),
  };
}

/** The scanner's state between two runs of bytes. `at` is 1 if the first byte of the next run is escaped. */
type ScanState = readonly [at: number, level: number, isInString: boolean];

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

function scan(
  bytes: Uint8Array,
  [at, level, isInString]: ScanState,
  depth: number,
  onEdge: (at: number, isStart: boolean) => void,
): ScanState {
  for (; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) isInString = !isInString;
    else if (isInString) {
      if (byte === BACKSLASH) at++;
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      if (level++ === depth) onEdge(at, true);
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      if (--level === depth) onEdge(at + 1, false);
    }
  }
  return [at - bytes.length, level, isInString];
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
