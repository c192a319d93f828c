import { loginWithWebAuthFlow, startInPage, startInWorker } from "matrix-stores/extension";
import { createScript } from "matrix-stores/testing";
import { BehaviorSubject } from "rxjs";
import { afterEach, expect, test, vi } from "vitest";
import { live, newClient, session } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

/** The browser's side, for what takes too long to wait for in a real one. */
function inExtension() {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const event = { addListener: vi.fn() };
  const port = { onDisconnect: { addListener: vi.fn() }, disconnect: vi.fn() };
  const runtime = {
    onConnect: event,
    connect: vi.fn(() => port),
    onMessage: event,
    onStartup: event,
    getPlatformInfo: vi.fn(async () => ({})),
    sendMessage: vi.fn(() => Promise.reject(new Error("Receiving end does not exist."))),
  };
  const alarms = { onAlarm: event, get: async () => ({ periodInMinutes: 0.5 }), create: vi.fn(), clear: vi.fn() };
  vi.stubGlobal("chrome", { runtime, alarms });
  return { runtime, alarms, port };
}

test("a worker is kept alive through a slow first sync, and no longer", async () => {
  const { runtime } = inExtension();
  const [script, first] = [createScript(), deferred<undefined>()];
  script.on(/\/sync$/, () => first.promise);
  const client = newClient({ fetch: script.fetch });
  await client.signIn(session);
  await startInWorker(client);
  vi.advanceTimersByTime(59_000);
  expect(runtime.getPlatformInfo).toHaveBeenCalledTimes(3);
  first.resolve(undefined);
  await live(client);
  vi.advanceTimersByTime(59_000);
  expect(runtime.getPlatformInfo).toHaveBeenCalledTimes(3);
});

test("a worker is kept alive while it is busy, and no longer", async () => {
  const { runtime } = inExtension();
  const busy$ = new BehaviorSubject(true);
  await startInWorker(newClient(), { busy$ });
  vi.advanceTimersByTime(59_000);
  busy$.next(false);
  vi.advanceTimersByTime(59_000);
  expect(runtime.getPlatformInfo).toHaveBeenCalledTimes(3);
});

test("waking leaves the alarm as it is, unless its period has changed", async () => {
  const { alarms } = inExtension();
  for (const periodInMinutes of [0.5, 5]) {
    const client = newClient({ fetch: createScript().fetch });
    await client.signIn(session);
    await startInWorker(client, { periodInMinutes });
    await live(client);
  }
  expect(alarms.create.mock.calls).toEqual([["matrix-stores", { periodInMinutes: 5 }]]);
  expect(alarms.clear).not.toHaveBeenCalled();
});

test("a page goes on waking the worker until it stops, also when the worker does not answer", async () => {
  const { runtime } = inExtension();
  const client = newClient({ fetch: createScript().fetch });
  await client.signIn(session);
  await startInPage(client);
  await vi.advanceTimersByTimeAsync(29_000);
  await client.stop();
  await vi.advanceTimersByTimeAsync(29_000);
  expect(runtime.sendMessage).toHaveBeenCalledTimes(2);
});

test("a page wakes a worker that has ended within a second, until the page stops", async () => {
  const { runtime, port } = inExtension();
  const client = newClient({ fetch: createScript().fetch });
  await client.signIn(session);
  await startInPage(client);
  const endWorker = () => (port.onDisconnect.addListener.mock.lastCall[0](), vi.advanceTimersByTime(1000));
  endWorker();
  expect(runtime.connect).toHaveBeenCalledTimes(2);
  await client.stop();
  expect(port.disconnect).toHaveBeenCalledTimes(2);
  endWorker();
  expect(runtime.connect).toHaveBeenCalledTimes(2);
});

test("a missing permission is named", async () => {
  vi.stubGlobal("chrome", { runtime: {} });
  expect(() => startInWorker(newClient())).toThrow('add "alarms" to the permissions');
  const signingIn = loginWithWebAuthFlow({ homeserver: "example.org", client: { name: "Inbox" } });
  await expect(signingIn).rejects.toThrow('add "identity" to the permissions');
});
