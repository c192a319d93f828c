/** @jsxImportSource preact */
import type { VNode } from "preact";
import type { Runtime } from "../../client/runtime.js";
import { encryptionStatus$ } from "../../crypto/status.js";
import { storageUsage$ } from "../../features/storage/usage.js";
import { loaded } from "../../reactive/store.js";
import { CACHE_TABLES, PRECIOUS_TABLES } from "../../storage/storage.js";
import type { Inspector } from "../inspector.js";
import { sizeOf } from "./format.js";
import { usePolled } from "./use-polled.js";

type Facts = Record<string, string | number | undefined>;

export function ClientView({ inspector }: { inspector: Inspector }): VNode {
  const { runtime } = inspector;
  const groups = {
    Tabs: () => Promise.resolve(tabFacts(inspector)),
    Encryption: () => encryptionFacts(runtime),
    Storage: () => storageFacts(runtime),
    Cache: () => cacheFacts(runtime),
    Records: () => recordCounts(runtime),
  };
  return (
    <section class="scroll groups" aria-label="Client" tabIndex={0}>
      {Object.entries(groups).map(([title, read]) => (
        <Group key={title} title={title} read={read} inspector={inspector} />
      ))}
    </section>
  );
}

function Group({ title, read, inspector }: { title: string; read: () => Promise<Facts>; inspector: Inspector }): VNode {
  const { value, error } = usePolled(read, 1000);
  const facts = Object.entries(value ?? { Error: error?.message }).filter(([, fact]) => fact !== undefined);
  return (
    <table>
      <caption>{title}</caption>
      {facts.map(([name, fact]) => (
        <tr key={name}>
          <th scope="row">{name}</th>
          <td>
            <bdi>{inspector.secrets.text(String(fact))}</bdi>
          </td>
        </tr>
      ))}
    </table>
  );
}

function tabFacts(inspector: Inspector): Facts {
  const { runtime, peers } = inspector;
  const session = runtime.credentials.session$.get();
  return {
    Session: session.status,
    ...("userId" in session && { User: session.userId, Device: session.deviceId, Homeserver: session.homeserver }),
    "This tab": peers.id,
    Leader: leaderOf(inspector),
  };
}

function leaderOf({ runtime, peers }: Inspector): string {
  if (runtime.runner().isLeader) return "This tab";
  if (peers.leader) return `Tab ${peers.leader.id}: ${peers.leader.title}`;
  return runtime.sync$.get().status === "stopped"
    ? "None, or not known while stopped"
    : "A tab or worker without devtools";
}

async function encryptionFacts(runtime: Runtime): Promise<Facts> {
  if (!runtime.encryption) return { Status: "This client has no encryption." };
  const { next, isVerified, hasRecovery, backup, error } = await loaded(encryptionStatus$(runtime.client()));
  return {
    "Next step": next,
    Verified: yesOrNo(isVerified),
    Recovery: yesOrNo(hasRecovery),
    Backup: backup,
    Error: error?.message,
  };
}

async function storageFacts({ database }: Runtime): Promise<Facts> {
  // Missing on a page that is not served securely.
  const storage = navigator.storage as StorageManager | undefined;
  const { usage, quota } = (await storage?.estimate()) ?? {};
  return {
    Database: database.connection.database ?? "Not IndexedDB",
    "Origin uses": usage === undefined ? "Not known" : sizeOf(usage),
    Quota: quota === undefined ? undefined : sizeOf(quota),
    Persistent: storage && yesOrNo(await storage.persisted()),
  };
}

async function cacheFacts(runtime: Runtime): Promise<Facts> {
  const usage = await loaded(storageUsage$(runtime.client()));
  if (!usage) return { Cached: "Not known" };
  const budget = usage.budget === Infinity ? "None" : sizeOf(usage.budget);
  return {
    Budget: usage.isBudgetTooSmall ? `${budget}, which is too small` : budget,
    Cached: sizeOf(usage.total),
    Essential: sizeOf(usage.essential),
    History: sizeOf(usage.history),
    Media: sizeOf(usage.media),
    "Unsent, beside it": sizeOf(usage.outbox),
  };
}

function recordCounts({ database }: Runtime): Promise<Facts> {
  return database.stored.read(async (reader) => {
    const counts: Facts = {};
    for (const table of [...PRECIOUS_TABLES, ...CACHE_TABLES]) counts[table] = (await reader.keys(table)).length;
    return counts;
  });
}

function yesOrNo(is: boolean): string {
  return is ? "yes" : "no";
}
