import { loaded, publicRooms } from "matrix-stores";
import { expect, test } from "vitest";
import { scriptedClient, watch } from "../../support/clients/clients.js";

test.each([[["a", "a"]], [["a", "b", "c", "a"]]])("a list whose tokens go in a circle ends: %j", async (tokens) => {
  const { client, script } = await scriptedClient();
  let pages = 0;
  script.on(/publicRooms$/, () => ({
    chunk: [{ room_id: `!room${pages}:example.org` }],
    next_batch: tokens[pages++] ?? "a",
  }));
  const list = publicRooms(client);
  await watch(list.items$);
  for (let n = 0; n < 10; n++) await list.loadMore();
  expect([pages, list.items$.get().length]).toEqual([tokens.length, tokens.length]);
  expect(await loaded(list.paging$)).toEqual({ more: "end" });
});
