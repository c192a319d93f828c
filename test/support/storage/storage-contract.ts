import type { ClientStorage } from "matrix-stores";

/**
 * What every storage must do, as scenarios with their right results. They use nothing of the test runner,
 * so that they can also run in a browser.
 */
export const storageContract: Record<string, { run: (storage: ClientStorage) => Promise<unknown>; expected: unknown }> =
  {
    "what is written can be read, also after closing": {
      async run(storage) {
        const connection = connect(storage, "read");
        await connection.transact("durable", async (tx) =>
          tx.put("rooms", "a", { list: [1], map: new Map([["__proto__", 2]]) }),
        );
        connection.close();
        const { list, map } = await connect(storage, "read").transact("read", (tx) => tx.get("rooms", "a"));
        return [list, [...map]];
      },
      expected: [[1], [["__proto__", 2]]],
    },
    "a transaction sees its own writes, and lists by prefix in key order": {
      run: (storage) =>
        connect(storage, "list").transact("write", async (tx) => {
          for (const key of ["b\u00002", "a\u00001", "b\u00001", "bb\u00001", "b\u00003"]) tx.put("chunks", key, key);
          tx.delete("chunks", "b\u00003");
          return [
            await tx.list("chunks", "b\u0000"),
            (await tx.keys("chunks"))[0],
            (await tx.get("chunks", "b\u00003")) ?? "gone",
          ];
        }),
      expected: [["b\u00001", "b\u00002"], "a\u00001", "gone"],
    },
    "a transaction that fails leaves nothing behind": {
      async run(storage) {
        const connection = connect(storage, "atomic");
        await connection.transact("write", async (tx) => (tx.put("sync", "", "old"), tx.put("rooms", "a", "old")));
        const failed = connection.transact("write", async (tx) => {
          tx.put("sync", "", "new");
          tx.clear("rooms");
          tx.put("rooms", "b", "new");
          await tx.get("rooms", "b");
          throw new Error("halfway");
        });
        const message = await failed.catch((error) => error.message);
        return [
          message,
          await connection.transact("read", async (tx) => [await tx.get("sync", ""), await tx.list("rooms", "")]),
        ];
      },
      expected: ["halfway", ["old", ["old"]]],
    },
    "values are copies": {
      async run(storage) {
        const connection = connect(storage, "copies");
        const value = { count: 1 };
        await connection.transact("write", async (tx) => (tx.put("rooms", "a", value), value.count++));
        (await connection.transact("read", (tx) => tx.get("rooms", "a"))).count++;
        return connection.transact("read", (tx) => tx.get("rooms", "a"));
      },
      expected: { count: 1 },
    },
    "a file keeps its bytes and type, and can be written along with other records": {
      async run(storage) {
        const file = new Blob(["a plan"], { type: "text/plain" });
        await connect(storage, "files").transact("durable", async (tx) => {
          tx.put("outbox", "a", "entry");
          tx.put("files", "a", file);
        });
        const [entry, ...files] = await connect(storage, "files").transact("read", async (tx) => [
          await tx.get("outbox", "a"),
          await tx.get("files", "a"),
          ...(await tx.list("files", "")),
        ]);
        return [entry, ...(await Promise.all(files.map(async (one) => `${one.type}: ${await one.text()}`)))];
      },
      expected: ["entry", "text/plain: a plan", "text/plain: a plan"],
    },
    "a Blob keeps its bytes and type, and its place among other writes": {
      async run(storage) {
        const connection = connect(storage, "blobs");
        const blob = new Blob([new Uint8Array([0, 255, 0])], { type: "image/png" });
        const seen = await connection.transact("write", async (tx) => {
          for (const key of ["kept", "deleted"]) tx.put("files", key, blob);
          tx.delete("files", "deleted");
          return [(await tx.get("files", "kept")).size, await tx.keys("files")];
        });
        const kept = await connection.transact("read", (tx) => tx.get("files", "kept"));
        return [seen, kept.type, [...new Uint8Array(await kept.arrayBuffer())]];
      },
      expected: [[3, ["kept"]], "image/png", [0, 255, 0]],
    },
    "any string is a key, in JavaScript's order, and content cannot pass for anything else": {
      async run(storage) {
        const keys = ["", "\ud83d", "😀", "\uff21"];
        const content = JSON.parse('{"__proto__":1,"\\u0001":"map","data":[["a","\\ud83d"]]}');
        const connection = connect(storage, "strings");
        await connection.transact("write", async (tx) =>
          keys.forEach((key, n) => tx.put("accountData", key, { n, content })),
        );
        const [stored, values] = await connection.transact("read", async (tx) => [
          await tx.keys("accountData"),
          await tx.list("accountData", ""),
        ]);
        return [
          stored.join() === keys.join(),
          values.map(({ n }) => n),
          JSON.stringify(values[0].content) === JSON.stringify(content),
        ];
      },
      expected: [true, [0, 1, 2, 3], true],
    },
    "tables and names are kept apart": {
      async run(storage) {
        await connect(storage, "one").transact(
          "write",
          async (tx) => (tx.put("outbox", "a", 1), tx.put("rooms", "a", 2), tx.clear("rooms")),
        );
        const read = (name: string) =>
          connect(storage, name).transact("read", async (tx) => [
            await tx.list("outbox", ""),
            await tx.list("rooms", ""),
          ]);
        return [await read("one"), await read("two")];
      },
      expected: [
        [[1], []],
        [[], []],
      ],
    },
    "writers in several tabs take turns": {
      async run(storage) {
        const add = () =>
          connect(storage, "turns").transact("write", async (tx) =>
            tx.put("sync", "", ((await tx.get("sync", "")) ?? 0) + 1),
          );
        await Promise.all(Array.from({ length: 10 }, add));
        return connect(storage, "turns").transact("read", (tx) => tx.get("sync", ""));
      },
      expected: 10,
    },
    "a lock has one holder, can be given up on, and can be stolen": {
      async run(storage) {
        const lock = (options, work) =>
          connect(storage, "locks")
            .lock("it", options, work)
            .catch((error) => error.name);
        const impatient = new AbortController();
        let holder;
        await new Promise((held) => (holder = lock({}, () => new Promise(() => held(true)))));
        const givenUp = lock({ signal: impatient.signal }, async () => "ran");
        const next = lock({}, async () => "next");
        impatient.abort();
        return Promise.all([holder, givenUp, lock({ steal: true }, async () => "thief"), next]);
      },
      expected: ["AbortError", "AbortError", "thief", "next"],
    },
    "a message reaches the other tabs, and not its sender": {
      async run(storage) {
        const [first, second] = [connect(storage, "talk"), connect(storage, "talk")];
        const stops = [second.listen((message) => second.post(`heard ${message}`))];
        const heard = new Promise((resolve) => stops.push(first.listen(resolve)));
        first.post("hello");
        return heard.finally(() => stops.forEach((stop) => stop()));
      },
      expected: "heard hello",
    },
  };

function connect(storage: ClientStorage, name: string) {
  return storage.connect(name, (error) => {
    throw error;
  });
}
