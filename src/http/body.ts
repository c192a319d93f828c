import { createJsonReader } from "./json-reader.js";
import { nextTask } from "./waiting.js";

type Block = Uint8Array<ArrayBuffer>;

/** The most bytes of JSON that are parsed without a turn for the page. */
const STRIDE = 2 ** 18;
/** How long reading goes on without one. Node's `fetch` copies its whole backlog at each, so they must be rare. */
const READING_MS = 50;

/**
 * A whole body as bytes, which stay off the heap, so that one that never ends costs little before it is refused.
 * `onPiece` hears the size so far, and throws to stop. Small pieces are joined, since each costs an object.
 */
export async function readBlocks(body: ReadableStream<Block>, onPiece: (size: number) => void): Promise<Block[]> {
  const reader = body.getReader();
  const blocks: Block[] = [];
  let pieces: Block[] = [];
  let [size, joined, lastTurn] = [0, 0, Date.now()];
  for (;;) {
    const { done, value } = await reader.read();
    if (value) {
      onPiece((size += value.length));
      pieces.push(value);
    }
    if (!done && size - joined < STRIDE) continue;
    blocks.push(join(pieces, size - joined));
    if (done) return blocks;
    [pieces, joined] = [[], size];
    if (Math.abs(Date.now() - lastTurn) < READING_MS) continue;
    await nextTask();
    lastTurn = Date.now();
  }
}

function join(pieces: readonly Block[], length: number): Block {
  if (pieces[0]?.length === length) return pieces[0];
  const block = new Uint8Array(length);
  pieces.reduce((at, piece) => (block.set(piece, at), at + piece.length), 0);
  return block;
}

/** `undefined` if it is not JSON. It empties `blocks` as it goes, so that the answer is not held twice. */
export async function parseBlocks(blocks: Block[], partsAt: number | undefined, signal: AbortSignal): Promise<unknown> {
  const json = createJsonReader(partsAt);
  let size = 0;
  for (let block = blocks.shift(); block; block = blocks.shift()) {
    size += block.length;
    for (let from = 0; from < block.length; from += STRIDE) {
      if (size > STRIDE) await nextTask();
      signal.throwIfAborted();
      json.push(block.subarray(from, from + STRIDE));
    }
  }
  return json.end();
}
