import fc from "fast-check";
import { editOf, inThread, reactionTo, redactionOf, replyTo, text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, bob, joined, joinedRoom, me, pageToEnd, ROOM, watch } from "../../../support/clients/clients.js";
import { serveHistory } from "../../../support/clients/history.js";

const step = fc.record({ kind: fc.nat(8), sender: fc.constantFrom(ada, bob, me), pick: fc.nat(), skew: fc.nat(3) });
const cut = fc.record({
  size: fc.integer({ min: 1, max: 70 }),
  kept: fc.option(fc.nat(8), { freq: 2 }),
  page: fc.option(fc.integer({ min: 1, max: 20 }), { freq: 2 }),
  around: fc.option(fc.nat(), { freq: 2 }),
  restart: fc.boolean(),
});

/** A relation may point at any event, also one that comes later. */
function historyFrom(steps) {
  const plain = steps.map(({ sender }, n) => text(sender, `message ${n}`));
  return steps.map(({ kind, sender, pick, skew }, n) => {
    const target = plain[pick % 5 === 0 ? pick % plain.length : Math.max(0, n - 1 - (pick % 12))];
    const made = [
      () => editOf(target, target.sender, `edit ${n}`),
      () => editOf(target, sender, `edit ${n}`),
      () => reactionTo(target, sender, ["👍", "🎉"][pick % 2]),
      () => redactionOf(target, sender),
      () => replyTo(target, sender, `reply ${n}`),
      () => inThread(target, sender, `thread ${n}`),
    ][kind]?.();
    const { event_id, origin_server_ts } = plain[n];
    return { ...(made ?? plain[n]), event_id, origin_server_ts: origin_server_ts - skew };
  });
}

test("any cutting into syncs, limited syncs, overlapping pages and restarts gives the same items once fully paged", async () => {
  const property = fc.asyncProperty(
    fc.array(step, { minLength: 1, maxLength: 160, size: "max" }),
    fc.array(cut, { minLength: 1, maxLength: 6 }),
    fc.nat(4),
    async (steps, cuts, overlap) => {
      const events = historyFrom(steps);
      const whole = await joinedRoom();
      await whole.deliver(...events);
      await whole.client.stop();

      const { script, another, errors, ...first } = await joinedRoom();
      let { client } = first;
      const visible = [];
      const slice = serveHistory(script, visible, () => overlap);
      for (let n = 0; visible.length < events.length; n++) {
        const { size, kept, page, around, restart } = cuts[n % cuts.length];
        const from = visible.length;
        visible.push(...events.slice(from, from + size));
        await script.sync(
          joined(kept === null ? slice(from, visible.length, false) : slice(Math.max(0, visible.length - kept))),
        );
        if (around !== null)
          await client
            .room(ROOM)
            .timeline({ around: visible[around % visible.length].event_id })
            .loadOlder(page ?? 5);
        if (page !== null) await client.room(ROOM).timeline().loadOlder(page);
        if (!restart) continue;
        await client.stop();
        client = await another();
      }
      const timeline = client.room(ROOM).timeline();
      await watch(timeline.items$);
      await pageToEnd(timeline, "older", 17);
      await client.stop();
      expect(timeline.items$.get()).toEqual(whole.timeline.items$.get());
      expect(client.rooms$.get()[0].preview).toEqual(whole.client.rooms$.get()[0].preview);
      expect(errors).toEqual([]);
    },
  );
  await fc.assert(property, { seed: 2026, numRuns: 40, endOnFailure: true });
}, 60_000);
