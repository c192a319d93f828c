import { createJsonReader, joinBytes, parseJson } from "./json-reader.js";
import { nextTask } from "./waiting.js";

type Block = Uint8Array<ArrayBuffer>;

/** The size of a block, and the most bytes of JSON that are parsed before yielding to the event loop. */
const BLOCK_BYTES = 2 ** 18;
/**
 * How long reading goes on before it yields. Node's `fetch` copies its whole backlog each time, so that must be rare.
 */
const READING_MS = 50;

/**
 * Reads a whole body as bytes. Those stay off the heap, so a body that never ends costs little before it is refused.
 * `onPiece` gets the size so far, and throws to stop. Small pieces are joined into blocks, since each costs an object.
 */
export async function readBlocks(body: ReadableStream<Block>, onPiece: (size: number) => void): Promise<Block[]> {
  const reader = body.getReader();
  const blocks: Block[] = [];
  let pieces: Block[] = [];
  let [size, joined, lastYield] = [0, 0, Date.now()];
  for (;;) {
    const { done, value } = await reader.read();
    if (value) {
      onPiece((size += value.length));
      pieces.push(value);
    }
    if (!done && size - joined < BLOCK_BYTES) continue;
    blocks.push(joinBytes(pieces));
    if (done) return blocks;
    [pieces, joined] = [[], size];
    if (Math.abs(Date.now() - lastYield) < READING_MS) continue;
    await nextTask();
    lastYield = Date.now();
  }
}

/** Resolves with `undefined` if the bytes are not JSON. Empties `blocks` as it goes, so the body is not held twice. */
export async function parseBlocks(blocks: Block[], partsAt: number | undefined, signal: AbortSignal): Promise<unknown> {
  const [first, second] = blocks;
  if (first && !second && first.length <= BLOCK_BYTES) return parseJson(first);
  const json = createJsonReader(partsAt);
  let size = 0;
  for (let block = blocks.shift(); block; block = blocks.shift()) {
    size += block.length;
    for (let from = 0; from < block.length; from += BLOCK_BYTES) {
      if (size > BLOCK_BYTES) await nextTask();
      signal.throwIfAborted();
      json.push(block.subarray(from, from + BLOCK_BYTES));
    }
  }
  return json.end();
}
