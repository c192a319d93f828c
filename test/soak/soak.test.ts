import "fake-indexeddb/auto";
import { setTimeout as delay } from "node:timers/promises";
import { indexedDbStorage, loginWithPassword, memoryStorage, outbox$ } from "matrix-stores";
import { encryptionStatus$ } from "matrix-stores/crypto";
import { expect, onTestFinished, test, vi } from "vitest";
import { ENCRYPTED_ROOM } from "../support/encrypted.js";
import { seeded, startFaultyProxy, type Fault } from "../support/faulty-proxy.js";
import { startSynapse } from "../support/synapse.js";
import { registerUser } from "../support/users.js";
import { expectAgreement, truthOf, type Said } from "./agreement.js";
import { Device, timelineIn, type Tab } from "./device.js";

const FAULTS = Number(process.env.SOAK_FAULTS ?? 40);
const SEED = Number(process.env.SOAK_SEED ?? 1);
/** The run fails if its faults have not all happened by then. */
const CHAOS_MS = 90_000 + FAULTS * 1000;
/** Twice the longest wait between retries, and some. */
const SETTLING_MS = 75_000;

const NETWORK_FAULTS: Fault[] = ["drop-request", "drop-answer", "truncate", "delay", "429", "502"];
const FAULTY_REQUESTS = 0.2;
const FATAL_ANSWERS = 0.03;
const TABS = 2;
/** More events than a sync brings of a room, so that whoever was away comes back to a gap. */
const ABSENCE = 25;
const MOST_UNSENT = 4;
const STEP_MS = 40;
const ACTIONS = Object.entries({ say: 24, edit: 4, react: 4, page: 3, topic: 2, rename: 2, leave: 1 }).flatMap(
  ([action, weight]) => Array<string>(weight).fill(action),
);

/** Three users in a plain and an encrypted room, on a Synapse whose tokens last four seconds. */
async function setScene(choose: () => Fault | undefined) {
  const synapse = await startSynapse({ refreshable_access_token_lifetime: "4s" });
  onTestFinished(synapse.stop);
  const proxy = await startFaultyProxy(synapse.url, choose);
  onTestFinished(proxy.stop);
  const witness = await registerUser(synapse.url, "witness");
  const roomIds: string[] = [];
  for (const options of [{}, ENCRYPTED_ROOM({ rotation_period_msgs: 10 })])
    roomIds.push((await witness.api("POST", "/v3/createRoom", { preset: "public_chat", ...options })).room_id);
  // On IndexedDB, each new leader reads the key store afresh.
  const storages = { ada: indexedDbStorage(), bob: memoryStorage(), cy: memoryStorage() };
  const people = await Promise.all(
    Object.entries(storages).map(async ([name, storage]) => {
      const user = await registerUser(synapse.url, name);
      for (const roomId of roomIds) await user.api("POST", `/v3/join/${roomId}`);
      const session = await loginWithPassword({ homeserver: synapse.url, user: user.name, password: user.password });
      const device = new Device(storage, roomIds);
      onTestFinished(() => device.close());
      await device.signIn({ ...session, homeserver: proxy.url });
      return { user, device };
    }),
  );
  return { witness, roomIds, people };
}

test(
  `through ${FAULTS} faults (seed ${SEED}), nothing is lost, doubled, reordered or unreadable, and nobody is signed out`,
  async () => {
    const [network, fate, plot] = [seeded(SEED), seeded(SEED + 1e6), seeded(SEED + 2e6)];
    const pick = <T>(choices: readonly T[], random = plot) => choices[Math.floor(random() * choices.length)];
    const tally: Record<string, number> = {};
    const count = (what: string) => void (tally[what] = (tally[what] ?? 0) + 1);
    let faults = 0;
    let isCalm = false;
    const countFault = (fault: string) => (faults++, count(fault));

    const { witness, roomIds, people } = await setScene(() => {
      count("requests");
      if (isCalm || network() >= FAULTY_REQUESTS) return undefined;
      const fault = pick(NETWORK_FAULTS, network);
      countFault(fault);
      return fault;
    });
    onTestFinished(() => void (isCalm = true));
    const openTabs = (device: Device) => {
      while (device.tabs.length < TABS) device.open();
    };
    for (const { device } of people) {
      const replace = (tab: Tab) => {
        if (isCalm || tab.life.signal.aborted) return;
        countFault("tabs killed");
        device.kill(tab);
        device.open();
      };
      device.onAnswer = (tab, path, status) => {
        if (status === 401) count("expired tokens");
        if (status === 200 && path.endsWith("/refresh")) count("refreshes");
        if (fate() >= FATAL_ANSWERS) return;
        // Before it reads the answer, or while it stores and decrypts it.
        if (fate() < 0.5) replace(tab);
        else setTimeout(replace, fate() * 20, tab);
      };
      openTabs(device);
    }
    const started = Date.now();
    // What is sent before a device has published its keys is not meant for it.
    for (const { device } of people) {
      const next = () => encryptionStatus$(device.tabs[0].client).get().next;
      await expect.poll(next, { timeout: CHAOS_MS }).toBe("set-up-recovery");
    }

    const said: Said[] = [];
    const accepted = new Map(roomIds.map((roomId) => [roomId, 0]));
    let relations = 0;
    let absence: { device: Device; roomId: string; until: number } | undefined;

    async function act({ user, device }: (typeof people)[number], tab: Tab, roomId: string, step: number) {
      const room = tab.client.room(roomId);
      const last = said.findLast((message) => message.roomId === roomId && message.sender === user.userId);
      const action = pick(ACTIONS);
      if (action === "page")
        return void timelineIn(tab, roomId)
          .loadOlder()
          .catch(() => count("failed pages"));
      if (action === "topic") return witness.api("PUT", `/v3/rooms/${roomId}/state/m.room.topic`, { topic: `${step}` });
      if (action === "rename") {
        const content = { membership: "join", displayname: `${user.name} ${step}` };
        return user.api("PUT", `/v3/rooms/${roomId}/state/m.room.member/${user.userId}`, content);
      }
      if (action === "leave") {
        if (absence) return;
        absence = { device, roomId, until: accepted.get(roomId) + ABSENCE };
        countFault("all tabs killed");
        return device.close();
      }
      if (outbox$(room).get().length >= MOST_UNSENT) return;
      if (action === "say" || !last) {
        const body = `message ${step}`;
        said.push({ roomId, sender: user.userId, key: await room.sendText(body), body, reactions: 0 });
      } else if (action === "edit") {
        await room.edit(last.key, `edit ${step}`);
        last.body = `edit ${step}`;
        relations++;
      } else {
        await room.react(last.key, `${step}`);
        last.reactions++;
        relations++;
      }
      accepted.set(roomId, accepted.get(roomId) + 1);
    }

    for (let step = 0; faults < FAULTS || said.length < FAULTS / 4; step++) {
      expect(Date.now() - started, "the time taken").toBeLessThan(CHAOS_MS);
      if (absence && accepted.get(absence.roomId) >= absence.until) {
        openTabs(absence.device);
        absence = undefined;
      }
      const person = pick(people.filter(({ device }) => device !== absence?.device));
      const tab = pick(person.device.tabs);
      await act(person, tab, pick(roomIds), step).catch((error: unknown) => {
        if (!tab.life.signal.aborted) throw error;
      });
      // This sets the pace of the conversation. Nothing is being waited for.
      await delay(STEP_MS);
    }

    isCalm = true;
    const calmed = Date.now();
    for (const { device } of people) openTabs(device);
    const errors = () =>
      people.flatMap(({ device }) => device.errors.map(({ name, message }) => `${name}: ${message}`));
    onTestFinished(() => console.log({ seed: SEED, faults, ...tally, errors: new Set(errors()) }));
    await vi.waitFor(
      async () => {
        const truths = await Promise.all(roomIds.map((roomId) => truthOf(witness, roomId)));
        for (const tab of people.flatMap(({ device }) => device.tabs))
          for (const truth of truths) await expectAgreement(tab, truth, said);
        expect(truths.flatMap((truth) => truth.relations)).toHaveLength(relations);
        expect(new Set(truths[1].shown.map(({ type }) => type))).not.toContain("m.room.message");
      },
      { timeout: SETTLING_MS, interval: 500 },
    );
    for (const { device } of people) expect([...device.statuses]).toEqual(["signed-in"]);
    expect(tally.refreshes).toBeGreaterThan(0);
    Object.assign(tally, {
      messages: said.length,
      "edits and reactions": relations,
      "ms of chaos": calmed - started,
      "ms to settle and check": Date.now() - calmed,
    });
  },
  CHAOS_MS + SETTLING_MS + 120_000,
);
