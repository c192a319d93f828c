import fc from "fast-check";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { launchBrowser, openPage } from "../../support/browser/browser.js";
import { buildModules, serveModules } from "../../support/browser/modules.js";
import { ENCRYPTED_ROOM } from "../../support/clients/encrypted.js";
import { newDirectory, startProcess } from "../../support/storage/disk.js";

const ROUNDS = Number(process.env.KILL_ROUNDS ?? 8);

let browser;
let site;
beforeAll(async () => {
  const serving = buildModules(["js-sdk-page.ts"]).then((files) => serveModules(files, "js-sdk-page.js"));
  [browser, site] = await Promise.all([launchBrowser(), serving]);
});
afterAll(() => Promise.all([browser?.close(), site?.stop()]));

test(
  "killed at random moments, a process on disk loses, doubles and garbles nothing for matrix-js-sdk",
  { timeout: 60_000 + ROUNDS * 15_000 },
  async () => {
    // Each key lasts two messages, so keys are under way at most moments.
    const { ada, bob, roomId } = await sharedRoom(inject("synapse"), ENCRYPTED_ROOM({ rotation_period_msgs: 2 }));
    const [directory, page] = [newDirectory(), await openPage(browser, site.url)];
    // Both drivers open the same file.
    const nodes = [process.execPath, inject("nodeWithSqlite")];
    let ours = await startProcess();
    await Promise.all([
      ours.call("start", directory, { session: ada.session, key: 1 }),
      page.evaluate((session) => peer.start(session).then(peer.createIdentity), bob.session),
    ]);
    await expect.poll(() => ours.call("encryption")).toMatchObject({ isVerified: true });
    await ours.call("send", roomId, "hello");
    await expect.poll(() => page.evaluate((id) => peer.readings(id), roomId)).toEqual(["hello"]);
    const devices = () => bob.api("POST", "/v3/keys/query", { device_keys: { [ada.userId]: [] } });
    const before = await devices();

    const [tried, said] = [["hello"], ["hello"]];
    for (const [round, ms] of fc.sample(fc.noBias(fc.nat(900)), { seed: 18, numRuns: ROUNDS }).entries()) {
      const talk = async (name: string, send: (text: string) => Promise<unknown>) => {
        for (const text of [1, 2, 3].map((n) => `${name} ${round}.${n}`)) {
          tried.push(text);
          await send(text);
          said.push(text);
        }
      };
      const { call, kill } = ours;
      // The delay is the fault that is injected, and waits for nothing.
      await Promise.all([
        new Promise((resolve) => setTimeout(resolve, ms)).then(kill),
        talk("ours", (text) => call("send", roomId, text)).catch((error) => expect(error.message).toMatch(/has ended/)),
        talk("theirs", (body) =>
          page.evaluate(([id, body]) => peer.send(id, { msgtype: "m.text", body }), [roomId, body]),
        ),
      ]);
      ours = await startProcess(nodes[round % 2]);
      expect(await ours.call("start", directory, { key: 1 })).toMatchObject({
        status: "signed-in",
        deviceId: ada.session.deviceId,
      });
    }

    await ours.call("syncOnce");
    await expect.poll(() => ours.call("readings", roomId)).toEqual(expect.arrayContaining(said));
    const readings = await ours.call("readings", roomId);
    // A send that was cut short may have been stored.
    expect(readings.toSorted()).toEqual(tried.filter((text) => readings.includes(text)).sort());
    await expect.poll(() => page.evaluate((id) => peer.readings(id).sort(), roomId)).toEqual(readings.toSorted());
    expect([await devices(), await ours.call("errors")]).toEqual([before, []]);
  },
);
