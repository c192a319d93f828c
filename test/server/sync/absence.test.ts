import { loaded, memoryStorage } from "matrix-stores";
import { describe, expect, inject, test } from "vitest";
import { eventsOf, liveClient, newClient, outline, pageToEnd, until, watch } from "../../support/clients/clients.js";
import { serverEvents, sharedRoom } from "../../support/bare-api/rooms.js";
import { registerUser } from "../../support/bare-api/users.js";

describe.each(["synapse", "synapseWithoutStateAfter"] as const)("on %s", (server) => {
  const homeserver = inject(server);

  /** Bob's client watches a room that Ada runs. */
  async function scene(options = {}) {
    const shared = await sharedRoom(homeserver, options);
    const { ada, bob, roomId, say } = shared;
    const storage = memoryStorage();
    const client = await liveClient(bob.session, { storage });
    const room = client.room(roomId);
    const timeline = room.timeline();
    await watch(timeline.items$);
    const act = async (user, action, target?) => {
      await user.api("POST", `/v3/rooms/${roomId}/${action}`, target && { user_id: target.userId });
      if (client.sync$.get().status !== "stopped") await client.syncOnce();
    };
    const chat = async (count) => {
      for (let n = 0; n < count; n++) await say(ada, `message ${n}`);
    };
    const showsAll = async () => {
      await pageToEnd(timeline);
      const all = await serverEvents(bob, roomId);
      expect(eventsOf(timeline).map((item) => item.eventId)).toEqual(all.map((event) => event.event_id));
    };
    return { ...shared, storage, client, room, timeline, act, chat, showsAll };
  }

  test.each([
    ["in a gap", 25, false],
    ["in the timeline", 0, false],
    ["behind a change of name", 25, true],
  ])("a leave and rejoin %s, between two syncs, starts the members afresh", async (_, count, renames) => {
    const { ada, bob, roomId, client, room, storage, act, chat } = await scene();
    const [gone, come] = await Promise.all(["gone", "come"].map((name) => registerUser(homeserver, name)));
    await act(gone, "join");
    await loaded(room.members$);
    await client.stop();
    await act(bob, "leave");
    await act(ada, "kick", gone);
    await act(come, "join");
    await act(bob, "join");
    if (renames) {
      const path = `/v3/rooms/${roomId}/state/m.room.member/${bob.userId}`;
      await bob.api("PUT", path, { membership: "join", displayname: "Robert" });
    }
    await chat(count);

    const next = newClient({ storage });
    await next.syncOnce();
    const joined = (await loaded(next.room(roomId).members$)).filter(({ membership }) => membership === "join");
    expect(joined.map(({ userId }) => userId)).toEqual([ada.userId, bob.userId, come.userId]);
  });

  test("changes of name in a gap are not taken for a rejoin", async () => {
    const { bob, roomId, client, room, act, chat } = await scene({ name: "Kept" });
    await act(await registerUser(homeserver, "cy"), "join");
    await watch(room.members$);
    await client.stop();
    for (const displayname of ["Rob", "Robert"])
      await bob.api("PUT", `/v3/rooms/${roomId}/state/m.room.member/${bob.userId}`, {
        membership: "join",
        displayname,
      });
    await chat(21);
    await client.syncOnce();
    expect(room.summary$.get().name).toBe("Kept");
    expect(room.members$.get()).toHaveLength(3);
  });

  test.each([3, 18, 30])("%i messages during a ban show after the rejoin, in order", async (count) => {
    const { ada, bob, act, chat, showsAll } = await scene();
    await act(ada, "ban", bob);
    await chat(count);
    await act(ada, "unban", bob);
    await act(bob, "join");
    await showsAll();
  });

  test.each([3, 30])("%i messages around a declined invite show after the rejoin, in order", async (count) => {
    const { ada, bob, act, chat, showsAll } = await scene();
    await act(bob, "leave");
    await chat(count);
    await act(ada, "invite", bob);
    await chat(2);
    await act(bob, "leave");
    await chat(2);
    await act(bob, "join");
    await showsAll();
  });

  test("what is paged while away does not hide what a rejoin reveals", async () => {
    const { ada, bob, timeline, act, chat, showsAll } = await scene();
    await act(ada, "kick", bob);
    await chat(25);
    await act(ada, "invite", bob);
    await act(bob, "leave");
    expect(outline(timeline).slice(-3)).toEqual(["m.room.member", "gap", expect.anything()]);
    await pageToEnd(timeline);
    await act(bob, "join");
    await showsAll();
  });

  test("a first join after a declined invite shows the history from before it", async () => {
    const { ada, roomId, act, chat } = await scene();
    const cy = await registerUser(homeserver, "cy");
    const client = await liveClient(cy.session);
    const room = client.room(roomId);
    const timeline = room.timeline();
    await watch(timeline.items$);
    await chat(25);
    for (const [user, action, membership] of [
      [ada, "invite", "invite"],
      [cy, "leave", "leave"],
      [cy, "join", "join"],
    ]) {
      await act(user, action, user === ada ? cy : undefined);
      await until(room.summary$, (summary) => summary?.membership === membership);
    }
    await pageToEnd(timeline);
    expect(eventsOf(timeline).map((item) => item.eventId)).toEqual(
      (await serverEvents(cy, roomId)).map((event) => event.event_id),
    );
  });

  test("those who wrote before a rejoin keep their names", async () => {
    const { bob, roomId, act, say, chat } = await scene();
    const cy = await registerUser(homeserver, "cy");
    await act(cy, "join");
    await chat(21);
    await say(cy, "early");
    const client = await liveClient(bob.session);
    const timeline = client.room(roomId).timeline();
    await watch(timeline.items$);
    await client.stop();
    await act(bob, "leave");
    await chat(21);
    await act(bob, "join");
    await client.syncOnce();
    expect(eventsOf(timeline).find((item) => item.content.body === "early").senderName).toBe(cy.name);
  });
});
