import {
  downloadMedia,
  joinRoom,
  knock,
  mutualRooms,
  previewRoom,
  publicRooms,
  setProfileField,
  UnsupportedError,
} from "matrix-stores";
import { failure } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, ROOM, scriptedClient, watch } from "../../support/clients/clients.js";

test.each([
  ["join", joinRoom],
  ["knock", knock],
])("a %s names its servers under both names", async (endpoint, enter) => {
  const { client, script } = await scriptedClient();
  const route = new RegExp(`/v3/${endpoint}/`);
  script.on(route, () => failure(403, "M_FORBIDDEN"));
  await expect(enter(client, `matrix.to/#/${ROOM}?via=b.org`, { via: ["a.org"] })).rejects.toThrow("403");
  const { searchParams } = script.asked(route)[0].url;
  for (const name of ["via", "server_name"]) expect(searchParams.getAll(name)).toEqual(["a.org", "b.org"]);
});

const summary = { room_id: ROOM, name: "Pub", "im.nheko.summary.room_version": "9" };

test.each([
  [/unstable\/im.nheko.summary\/summary\/%23pub%3Aexample.org$/, summary],
  [/unstable\/im.nheko.summary\/rooms\/%23pub%3Aexample.org\/summary$/, summary],
  [/rooms\/!room%3Aexample.org\/hierarchy$/, { rooms: [summary] }],
])("a room is previewed on a server that has only %s", async (route, answer) => {
  const { client, script } = await scriptedClient();
  script.on(/directory\/room/, () => ({ room_id: ROOM }));
  await expect(previewRoom(client, "#pub:example.org")).rejects.toBeInstanceOf(UnsupportedError);
  script.on(route, () => answer);
  expect(await previewRoom(client, "#pub:example.org")).toMatchObject({ id: ROOM, name: "Pub", version: "9" });
});

test("mutual rooms are paged at their trial endpoint", async () => {
  const { client, script } = await scriptedClient();
  script.on(/unstable\/uk.half-shot.msc2666\/user\/mutual_rooms$/, ({ url }) =>
    url.searchParams.get("batch_token") === "2" ? { joined: ["!b"] } : { joined: ["!a"], next_batch_token: "2" },
  );
  const list = mutualRooms(client, ada);
  await watch(list.items$);
  await list.loadMore();
  expect([list.items$.get(), list.paging$.get().more]).toEqual([["!a", "!b"], "end"]);
});

test("an empty token is the end of a list", async () => {
  const { client, script } = await scriptedClient();
  script.on(/publicRooms$/, () => ({ chunk: [{ room_id: ROOM }], next_batch: "" }));
  const list = publicRooms(client);
  await watch(list.items$);
  expect(list.paging$.get().more).toBe("end");
});

test("a custom profile field is set and removed at its trial endpoint", async () => {
  const { client, script } = await scriptedClient();
  const route = /unstable\/uk.tcpip.msc4133\/profile\/%40me%3Aexample.org\/m.tz$/;
  script.on(route, () => ({}));
  await setProfileField(client, "m.tz", "Europe/Oslo");
  await setProfileField(client, "m.tz", undefined);
  expect(script.asked(route)).toMatchObject([{ method: "PUT", body: { "m.tz": "Europe/Oslo" } }, { method: "DELETE" }]);
});

test("media still loads after an older server has been updated", async () => {
  const { client, script } = await scriptedClient();
  script.on(/media\/v3\/download/, ({ path }) =>
    path.endsWith("/old") ? new Response("old") : failure(404, "M_NOT_FOUND"),
  );
  await downloadMedia(client, "mxc://example.org/old");
  await expect(downloadMedia(client, "mxc://example.org/new")).rejects.toMatchObject({ errcode: "M_NOT_FOUND" });
  script.on(/v1\/media\/download/, () => new Response("new"));
  expect(await (await downloadMedia(client, "mxc://example.org/new")).text()).toBe("new");
});

test.each([404, 413])("a thumbnail that is answered with %i gives the whole image", async (status) => {
  const { client, script } = await scriptedClient();
  script.on(/thumbnail/, () => failure(status, status === 404 ? "M_NOT_FOUND" : "M_TOO_LARGE"));
  script.on(/download/, () => new Response("whole"));
  const image = await downloadMedia(client, "mxc://example.org/a", { thumbnail: { width: 32, height: 32 } });
  expect(await image.text()).toBe("whole");
});
