import type { Credentials } from "../auth/credentials.js";
import type { Requests } from "../auth/requests.js";
import type { Session } from "../auth/session.js";
import { signOut, type SignOutOptions } from "../auth/sign-out.js";
import type { Runner } from "./runner.js";

/** The methods of `Client` that start and stop its background work. They are documented there. */
export interface Lifecycle {
  readonly start: () => Promise<void>;
  readonly syncOnce: () => Promise<void>;
  readonly stop: () => Promise<void>;
  readonly signIn: (session: Session) => Promise<void>;
  readonly signOut: (options?: SignOutOptions) => Promise<void>;
}

export interface LifecycleHost {
  readonly runner: Runner;
  readonly credentials: Credentials;
  readonly requests: Requests;
  /** Runs whether or not the server could be told. */
  readonly afterSignOut: () => Promise<void> | undefined;
}

export function createLifecycle({ runner, credentials, requests, afterSignOut }: LifecycleHost): Lifecycle {
  return {
    async start() {
      void runner.setStarted(true);
      await credentials.load();
    },
    syncOnce: () => runner.once(requests.signal),
    async stop() {
      await Promise.all([requests.stop(), runner.setStarted(false)]);
      // A store that was still loading may have made a request meanwhile.
      if (runner.isIdle) await requests.stop();
      await runner.reconcile();
    },
    signIn: (session) => runner.afterSuspension(() => credentials.signIn(session)),
    signOut: (options) => runner.suspended(() => signOut(credentials, requests, options).finally(afterSignOut)),
  };
}
