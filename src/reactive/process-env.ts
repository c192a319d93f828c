const host = globalThis as { process?: unknown };
const standIn = { env: { NODE_ENV: "production" } };
host.process ??= standIn;

/** Takes back the `process` that importing this module has defined, if the host had none. See `immer.ts`. */
export function removeProcessStandIn(): void {
  if (host.process === standIn) delete host.process;
}
