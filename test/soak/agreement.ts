import { loaded, outbox$ } from "matrix-stores";
import { expect } from "vitest";
import { eventsOf, messagesOf, pageToEnd } from "../support/clients.js";
import { serverEvents } from "../support/rooms.js";
import type { User } from "../support/users.js";
import { timelineIn, type Tab } from "./device.js";

/** A message that an outbox accepted, with the edits and reactions that were accepted for it. */
export interface Said {
  readonly roomId: string;
  readonly sender: string;
  readonly key: string;
  body: string;
  reactions: number;
}

/** A room as the server has it, read with none of the client's code. */
export async function truthOf(witness: User, roomId: string) {
  const events = await serverEvents(witness, roomId);
  const state = await witness.api("GET", `/v3/rooms/${roomId}/state`);
  const isRelation = (event) => event.content["m.relates_to"] !== undefined;
  return { roomId, state, shown: events.filter((event) => !isRelation(event)), relations: events.filter(isRelation) };
}

/** Throws unless the tab shows what the server has, and that is what was said: each once, in order, and readable. */
export async function expectAgreement(tab: Tab, truth: Awaited<ReturnType<typeof truthOf>>, said: readonly Said[]) {
  const { roomId, state, shown } = truth;
  const room = tab.client.room(roomId);
  const timeline = timelineIn(tab, roomId);
  await pageToEnd(timeline, "older", 100);
  expect(await loaded(outbox$(room)), "the outbox").toEqual([]);
  expect(eventsOf(timeline).flatMap((item) => (item.unreadable ? `${item.sender} ${item.unreadable}` : []))).toEqual(
    [],
  );
  expect(eventsOf(timeline).map((item) => item.eventId)).toEqual(shown.map((event) => event.event_id));
  expect(timeline.items$.get().filter((item) => item.kind === "gap")).toEqual([]);

  const bySender = (a, b) => a.sender.localeCompare(b.sender);
  const read = messagesOf(timeline).map(({ sender, content, reactions }) => ({
    sender,
    body: content.body,
    reactions: reactions.length,
  }));
  const meant = said
    .filter((message) => message.roomId === roomId)
    .map(({ sender, body, reactions }) => ({ sender, body, reactions }));
  expect(read.sort(bySender)).toEqual(meant.sort(bySender));

  for (const { type, state_key, event_id } of state)
    expect((await loaded(room.state$(type, state_key)))?.event_id, `${type} ${state_key}`).toBe(event_id);
  const members = state.filter(({ type }) => type === "m.room.member");
  expect(new Map((await loaded(room.members$)).map(({ userId, name }) => [userId, name]))).toEqual(
    new Map(members.map(({ state_key, content }) => [state_key, content.displayname])),
  );
  expect(tab.client.rooms$.get().find(({ id }) => id === roomId)?.topic).toBe(
    state.find(({ type }) => type === "m.room.topic")?.content.topic,
  );
}
