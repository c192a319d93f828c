import { handleEvents, type Client, type EventHandler, type RoomEvent } from "matrix-stores";
import { expect } from "vitest";

/** An event as a word: a message's body, a membership, why it cannot be read, or else its type. */
const wordFor = ({ content, encryption, type }: RoomEvent) =>
  encryption?.unreadable ? `(${encryption.unreadable})` : (content.body ?? content.membership ?? type);

/** Runs `handleEvents`, and notes each event that `handler` has finished. */
export function handling(client: Client, handler: EventHandler = () => undefined, name = "bot") {
  const controller = new AbortController();
  const handled: Parameters<EventHandler>[0][] = [];
  const ended = handleEvents(client, { name, signal: controller.signal }, async (incoming) => {
    await handler(incoming);
    handled.push(incoming);
  });
  const words = (roomId?: string) =>
    handled.filter((one) => one.roomId === (roomId ?? one.roomId)).map(({ event }) => wordFor(event));
  return {
    handled,
    ended,
    words,
    hears: (expected: unknown[], roomId?: string) =>
      expect.poll(() => words(roomId), { timeout: 40_000, interval: 10 }).toEqual(expected),
    abort: () => (controller.abort(), ended),
  };
}
