import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { lastLines } from "../install/commands.js";
import { findSynapse } from "./find-synapse.js";
import { freePort } from "./ports.js";

export interface Synapse {
  url: string;
  /** The path of its log file, which is deleted when it stops. */
  log: string;
  /** The processor time that it has used so far. */
  busyMs: () => Promise<number>;
  stop: () => Promise<void>;
}

export type SynapseConfig = Record<string, unknown>;

const START_TIMEOUT_MS = 90_000;

/**
 * Ends Synapse when its standard input closes, so that it cannot outlive even a parent that is killed outright.
 * Until then, each byte there is answered with its processor time.
 */
const RUN_UNTIL_ORPHANED = `
import os, runpy, threading, time
def watch():
    try:
        while os.read(0, 1): os.write(3, b"%f\\n" % (time.process_time() * 1000))
    finally: os._exit(0)
threading.Thread(target=watch, daemon=True).start()
runpy.run_module("synapse.app.homeserver", run_name="__main__")
`;

/**
 * Starts a throwaway Synapse on loopback, with federation off and rate limits lifted.
 * `overrides` is merged over the top level of its configuration, and `environment` over this process's.
 */
export async function startSynapse(
  overrides: SynapseConfig = {},
  port?: number,
  environment: NodeJS.ProcessEnv = {},
): Promise<Synapse> {
  const python = await findSynapse();
  port ??= await freePort();
  const url = `http://127.0.0.1:${port}`;
  const folder = mkdtempSync(join(tmpdir(), "synapse-"));
  writeFileSync(join(folder, "config.yaml"), JSON.stringify({ ...defaultConfig(url, port, folder), ...overrides }));

  const log = join(folder, "synapse.log");
  const output = openSync(log, "a");
  const child = spawn(python, ["-c", RUN_UNTIL_ORPHANED, "--config-path", "config.yaml"], {
    cwd: folder,
    // Without its bytecode kept, Synapse takes four seconds longer over every start.
    env: { ...process.env, PYTHONDONTWRITEBYTECODE: "", ...environment },
    stdio: ["pipe", output, output, "pipe"],
  });
  closeSync(output);
  let ending: string | undefined;
  const ended = new Promise<string>((resolve) => {
    child.once("error", (error) => resolve(error.message));
    child.once("exit", (code, signal) => resolve(`it exited with ${code ?? signal}`));
  }).then((reason) => (ending = reason));

  const readings = createInterface(child.stdio[3] as Readable);
  const busyMs = async (): Promise<number> => {
    child.stdin?.write("?");
    return Number(await once(readings, "line", { signal: AbortSignal.timeout(START_TIMEOUT_MS) }));
  };

  const destroy = (): void => {
    child.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  };
  const stop = async (): Promise<void> => {
    process.off("exit", destroy);
    destroy();
    await ended;
  };
  process.once("exit", destroy);

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!(await answers(url))) {
    if (ending || Date.now() > deadline) {
      const reason = ending ?? `no answer in ${START_TIMEOUT_MS / 1000} s`;
      const tail = lastLines(readFileSync(log, "utf8"), 15);
      await stop();
      throw new Error(`Synapse did not start under ${python}: ${reason}. Its log ends:\n${tail}`);
    }
    await sleep(100);
  }
  return { url, log, busyMs, stop };
}

async function answers(url: string): Promise<boolean> {
  try {
    const reply = await fetch(`${url}/_matrix/client/versions`, { signal: AbortSignal.timeout(2000) });
    await reply.arrayBuffer();
    return reply.ok;
  } catch {
    return false;
  }
}

function defaultConfig(url: string, port: number, folder: string): SynapseConfig {
  const unlimited = { per_second: 10000, burst_count: 10000 };
  return {
    server_name: "localhost",
    public_baseurl: `${url}/`,
    report_stats: false,
    listeners: [{ port, bind_addresses: ["127.0.0.1"], type: "http", resources: [{ names: ["client"] }] }],
    database: { name: "sqlite3", args: { database: ":memory:" } },
    media_store_path: join(folder, "media"),
    signing_key: `ed25519 a_test ${randomBytes(32).toString("base64").replace(/=+$/, "")}`,
    macaroon_secret_key: randomBytes(16).toString("hex"),
    trusted_key_servers: [],
    federation_domain_whitelist: [],
    enable_registration: true,
    enable_registration_without_verification: true,
    bcrypt_rounds: 4,
    room_list_publication_rules: [{ action: "allow" }],
    rc_message: unlimited,
    rc_registration: unlimited,
    rc_room_creation: unlimited,
    rc_login: { address: unlimited, account: unlimited, failed_attempts: unlimited },
    rc_joins: { local: unlimited },
    rc_joins_per_room: unlimited,
    rc_invites: { per_room: unlimited, per_user: unlimited, per_issuer: unlimited },
    caches: { sync_response_cache_duration: 0 },
    experimental_features: { msc4222_enabled: true },
  };
}
