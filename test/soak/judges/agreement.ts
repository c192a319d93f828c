import { expect } from "vitest";
import type { App } from "../devices/app.js";
import type { Device } from "../devices/device.js";
import { isSync } from "../devices/wiretap.js";
import type { World } from "../world.js";
import { expectPolls } from "./polls.js";
import { expectEvents, expectMessages, forEachTimeline, type Reading } from "./timeline.js";
import type { AccountTruth, History } from "./truth.js";

const contentOf = (state, type: string) => state.find((event) => event.type === type)?.content;

/** Polls come before events, whose paging would fill the gaps in which votes lie. */
export const SUBJECTS = ["rooms", "members and state", "polls", "events", "messages"] as const;

/** Throws unless every tab of the device shows what the server holds of one subject. */
export async function expectAgreement(
  subject: (typeof SUBJECTS)[number],
  judged: { world: World; history: History; device: Device; truth: AccountTruth; reading: Reading },
) {
  const { device, truth } = judged;
  await device.nextTab();
  for (const { app } of device.tabs) {
    if (subject === "rooms") await expectRoomList(device, app, truth);
    for (const room of truth.joined) {
      if (subject === "members and state") await expectState(device, app, room);
      if (subject === "polls") await expectPolls({ ...judged, app, room });
      if (subject === "events") await forEachTimeline({ ...judged, app, room }, expectEvents);
      if (subject === "messages") await forEachTimeline({ ...judged, app, room }, expectMessages);
    }
  }
}

async function expectRoomList(device: Device, app: App, { joined, invited }: AccountTruth): Promise<void> {
  const isReplaced = ({ state }) =>
    joined.some(({ id }) => id === contentOf(state, "m.room.tombstone")?.replacement_room);
  const listed = joined.filter((room) => !isReplaced(room));
  const shown = new Map((await app.rooms()).map((summary) => [summary.id, summary]));
  // An invite that came while its sender was ignored was never delivered.
  const invites = invited.filter(({ id, inviter }) => shown.has(id) || !device.account.everIgnored.has(inviter));
  expect(new Map([...shown].map(([id, { membership }]) => [id, membership])), `${device.name}'s rooms`).toEqual(
    new Map([...listed.map(({ id }) => [id, "join"] as const), ...invites.map(({ id }) => [id, "invite"] as const)]),
  );
  for (const { id, state, unread: counted } of listed) {
    // Synapse counts what was sent just before its sender was ignored, and then withholds it and the new count from sync.
    const synced = device.account.everIgnored.size > 0 && lastSyncedCounts(device, id);
    const unread = synced && synced.notification_count === shown.get(id).notificationCount ? synced : counted;
    const { name, topic, encryption, memberCount, notificationCount } = shown.get(id);
    expect({ name, topic, encryption, memberCount, notificationCount }, `${device.name}'s summary`).toEqual({
      name: contentOf(state, "m.room.name")?.name ?? name,
      topic: contentOf(state, "m.room.topic")?.topic,
      encryption: contentOf(state, "m.room.encryption") ? "on" : "off",
      memberCount: state.filter(({ content }) => ["join", "invite"].includes(content.membership)).length,
      notificationCount: unread.notification_count,
    });
    // The server cannot see a mention that is encrypted.
    if (encryption === "off")
      expect(shown.get(id).highlightCount, `${device.name}'s highlights`).toBe(unread.highlight_count);
  }
}

/** The unread counts of a room and its threads together, in the last answer that had any. */
function lastSyncedCounts({ tap }: Device, roomId: string) {
  const room = tap.answers
    .filter(({ path, status }) => isSync(path) && status === 200)
    .map(({ answer }) => JSON.parse(String(answer)).rooms?.join?.[roomId])
    .findLast((one) => one?.unread_notifications);
  if (!room) return undefined;
  const all = [room.unread_notifications, ...Object.values(room.unread_thread_notifications ?? {})];
  const sum = (field: string) => all.reduce((total, counts) => total + counts[field], 0);
  return { notification_count: sum("notification_count"), highlight_count: sum("highlight_count") };
}

async function expectState(device: Device, app: App, { id, state }): Promise<void> {
  const members = state.filter(({ type }) => type === "m.room.member");
  const describe = (userId, membership, name) => `${userId} ${membership}${membership === "join" ? ` as ${name}` : ""}`;
  expect(
    (await app.members(id)).map(({ userId, membership, name }) => describe(userId, membership, name)).sort(),
    `${device.name}'s members`,
  ).toEqual(
    members
      .map(({ state_key: userId, content }) => describe(userId, content.membership, content.displayname ?? userId))
      .sort(),
  );
  const keys = state.map(({ type, state_key }) => [type, state_key]);
  const label = (eventId, index) => `${keys[index].join(" ")} ${eventId}`;
  expect((await app.state(id, keys)).map(label), `${device.name}'s state`).toEqual(
    state.map(({ event_id }) => event_id).map(label),
  );
}
