import type { EventItem, TimelineItem } from "matrix-stores";
import { expect } from "vitest";
import type { App } from "../devices/app.js";
import type { Device } from "../devices/device.js";
import { isSync } from "../devices/wiretap.js";
import type { Send, World } from "../world.js";
import { START } from "./tally.js";
import { isRedacted, relationOf, type AccountTruth, type History } from "./truth.js";

/** Whether the device has to be able to decrypt a send. */
export type Reading = (send: Send) => boolean;

export interface Case {
  readonly world: World;
  readonly history: History;
  readonly device: Device;
  readonly app: App;
  readonly room: AccountTruth["joined"][number];
  readonly truth: AccountTruth;
  readonly reading: Reading;
}

/** A timeline that has been paged to both ends, and the server's events that belong in it. */
interface View {
  readonly where: string;
  readonly thread?: string;
  readonly items: readonly TimelineItem[];
  readonly expected: AccountTruth["joined"][number]["events"];
}

const hasRelation = (event, type: string, target?: string) =>
  relationOf(event).rel_type === type && (target === undefined || relationOf(event).event_id === target);

/** The room's own timeline, each thread, and each place that the device has jumped to. */
export async function forEachTimeline(judged: Case, check: (judged: Case, view: View) => unknown): Promise<void> {
  const { device, app, room } = judged;
  const visit = async (options: { thread?: string; around?: string }, expected) => {
    const where = `${device.name}'s ${Object.keys(options)[0] ?? "timeline"}`;
    await check(judged, { where, thread: options.thread, expected, items: await app.whole(room.id, options) });
  };
  const main = room.events.filter(
    (event) => !["m.reaction", "m.room.redaction"].includes(event.type) && relationOf(event).rel_type === undefined,
  );
  const has = (eventId) => main.some((event) => event.event_id === eventId);
  const views = device.views.filter(({ roomId }) => roomId === room.id);
  const threads = new Set([
    ...room.events.filter((event) => hasRelation(event, "m.thread")).map((event) => relationOf(event).event_id),
    ...views.map(({ thread }) => thread),
  ]);
  // Threads go first, so that paging the room does not do their work for them.
  for (const thread of [...threads].filter(has))
    await visit(
      { thread },
      room.events.filter((event) => event.event_id === thread || hasRelation(event, "m.thread", thread)),
    );
  for (const around of new Set(views.map(({ around }) => around).filter(has))) await visit({ around }, main);
  await visit({}, main);
}

export function expectEvents(judged: Case, { where, items, expected }: View): void {
  const { history, room } = judged;
  expect(
    items.filter(({ kind }) => kind === "gap"),
    `gaps in ${where}`,
  ).toEqual([]);
  const shown = items.filter((item): item is EventItem => item.kind === "event");

  const all = new Map(history.eventsIn(room.id).map((event) => [event.event_id, event]));
  const isCompared = (eventId) => !all.has(eventId) || !mayDiffer(judged, all.get(eventId));
  const describe = (eventId) => {
    const { type, sender, content } = all.get(eventId) ??
      room.events.find((event) => event.event_id === eventId) ?? { type: "unknown", content: {} };
    return `${content.membership ?? type} by ${sender} ${eventId}`;
  };
  const ids = shown.map((item) => item.eventId).filter(isCompared);
  const held = expected.map((event) => event.event_id).filter(isCompared);
  // Of two events that were sent at once, sync has them as they arrived and paging as the room's graph has them.
  const { seen, answers } = judged.device.tap;
  const isAsSynced = (a, b) =>
    seen.get(a) <= seen.get(b) &&
    !answers.some(({ path, answer }) => isSync(path) && answer.includes(b) && answer.indexOf(b) < answer.indexOf(a));
  const isInOrder = ids.every(
    (id, n) => n === 0 || held.indexOf(ids[n - 1]) < held.indexOf(id) || isAsSynced(ids[n - 1], id),
  );
  const ordered = isInOrder ? ids.toSorted((a, b) => held.indexOf(a) - held.indexOf(b)) : ids;
  expect(ordered.map(describe), `the events in ${where}`).toEqual(held.map(describe));
}

export async function expectMessages(judged: Case, { where, thread, items, expected }: View): Promise<void> {
  for (const item of items.filter((one): one is EventItem => one.kind === "event")) {
    const event = expected.find(({ event_id }) => event_id === item.eventId);
    // A thread's pages do not hold all that points at its root, so that waits until the room's gaps are filled.
    if (event && event.state_key === undefined && item.eventId !== thread)
      await expectMessage(judged, item, event, where);
  }
}

/** The manual's stated limits. */
function mayDiffer({ history, device, room, truth }: Case, event): boolean {
  // Sync gives current state also where the history is hidden, and paging does not.
  if (event.state_key !== undefined) return !room.events.some(({ event_id }) => event_id === event.event_id);
  // The server strips a deleted event's relation, so where it shows depends on when it was fetched.
  const send = history.sendOf(event);
  if (isRedacted(event) && (!send || !["message", "poll"].includes(send.kind) || send.target)) return true;
  // What someone sent while they were ignored was never delivered.
  return device.account.everIgnored.has(event.sender) && !truth.ignored.includes(event.sender);
}

async function expectMessage(judged: Case, item: EventItem, event, where: string): Promise<void> {
  const { world, history, device, app, room, reading } = judged;
  const what = `${history.sendOf(event)?.text ?? event.event_id} in ${where}`;
  if (mayDiffer(judged, event) && !isRedacted(event)) return;
  if (device.account.everIgnored.has(event.sender)) return;
  // A redaction that was sent while the user was away may be hidden from them, and what it deletes is then still stored.
  if (isRedacted(event) && !room.events.some(({ event_id }) => event_id === event.unsigned.redacted_because.event_id))
    return;
  expect(item.redacted, `whether ${what} is deleted`).toBe(isRedacted(event));
  if (isRedacted(event)) return expect(item.content.body, `the body of deleted ${what}`).toBeUndefined();

  const isSealed = (sent) => sent.type === "m.room.encrypted";
  const isReadable = (sent) => !isSealed(sent) || (history.sendOf(sent) !== undefined && reading(history.sendOf(sent)));
  if (isReadable(event)) expect(item.unreadable, `why ${what} is unreadable`).toBeUndefined();
  if (isSealed(event) && isReadable(event))
    world.countOnce("checks: a member's device decrypts", device.name + event.event_id);

  const relations = history.eventsIn(room.id).filter((other) => relationOf(other).event_id === event.event_id);
  const isVisible = (other) => room.events.some(({ event_id }) => event_id === other.event_id);
  // A poll has no body, and a judge of its own.
  if (!item.unreadable && item.type !== START) {
    // An edit counts only if it is as encrypted as its original.
    const edits = relations.filter((other) => hasRelation(other, "m.replace") && (isSealed(other) || !isSealed(event)));
    const versions = [event, ...edits];
    const bodies = versions
      .slice(
        Math.max(
          0,
          versions.findLastIndex((version) => isVisible(version) && isReadable(version)),
        ),
      )
      .map((version) => history.sendOf(version)?.text ?? (version.content["m.new_content"] ?? version.content).body);
    if (!bodies.includes(undefined)) expect(bodies, `the body of ${what}`).toContain(item.content.body);
    const send = history.sendOf(event);
    if (send?.kind === "attachment" && !item.threadRoot)
      expect(await app.download(room.id, item.eventId), `the file of ${what}`).toBe(send.text);
  }

  const reactions = relations.filter(
    (other) => hasRelation(other, "m.annotation") && !judged.truth.ignored.includes(other.sender),
  );
  if (reactions.some((reaction) => mayDiffer(judged, reaction) || !isVisible(reaction) || !isReadable(reaction)))
    return;
  const keys = [...new Set<string>(reactions.map((reaction) => relationOf(reaction).key))];
  const sendersOf = (key) =>
    new Set(reactions.filter((reaction) => relationOf(reaction).key === key).map(({ sender }) => sender));
  const byKey = (a, b) => a.key.localeCompare(b.key);
  expect(item.reactions.toSorted(byKey), `the reactions to ${what}`).toEqual(
    keys
      .map((key) => ({ key, count: sendersOf(key).size, mine: sendersOf(key).has(device.account.userId) }))
      .sort(byKey),
  );
}
