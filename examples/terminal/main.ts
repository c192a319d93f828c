import { createClient, type Client } from "matrix-stores";
import { filter, firstValueFrom } from "rxjs";
import { printable } from "./printable.js";
import { signInByCode } from "./sign-in.js";
import { tailMessages } from "./tail.js";

const homeserver = process.argv[2] || process.env.HOMESERVER;
if (!homeserver) {
  console.error("Usage: npm run terminal -- example.org");
  process.exit(2);
}

const quit = new AbortController();
// Not `once`: under npm, one Ctrl-C arrives twice, and the second would end the process before it has signed out.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => quit.abort());

const client = createClient();
try {
  const session = await signInByCode(homeserver, quit.signal);
  await client.signIn(session);
  console.log(printable(`Signed in as ${session.userId}. Press Ctrl-C to sign out.`));
  tailMessages(client);
  await client.start();
  await untilQuit(client, quit.signal);
  // Node keeps the session in memory only, so a device that was left signed in could never be used again.
  await client.signOut();
  console.log("Signed out.");
} catch (error) {
  if (error !== quit.signal.reason) {
    console.error(printable(error instanceof Error ? error.message : String(error)));
    process.exitCode = 1;
  }
} finally {
  await client.stop();
}

function untilQuit({ session$ }: Client, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    if (signal.aborted) resolve();
    signal.addEventListener("abort", () => resolve());
    const ended$ = session$.pipe(filter(({ status }) => status === "signed-out" || status === "soft-logout"));
    void firstValueFrom(ended$).then(() => reject(new Error("The server has ended the session. Run this again.")));
  });
}
