import { createClient, type Client } from "matrix-stores";
import { diskStorage } from "matrix-stores/node";
import { filter, firstValueFrom } from "rxjs";
import { printable } from "./printable.js";
import { signInByCode } from "./sign-in.js";
import { tailMessages } from "./tail.js";

const SIGN_OUT = "--sign-out";
const args = process.argv.slice(2);
const homeserver = args.find((arg) => arg !== SIGN_OUT) || process.env.HOMESERVER;
if (!homeserver) {
  console.error(`Usage: npm run terminal -- example.org [${SIGN_OUT}]`);
  process.exit(2);
}

const quit = new AbortController();
// Not `once`: under npm, one Ctrl-C arrives twice, and the second would end the process before it has stopped.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => quit.abort());

const client = createClient({ name: homeserver, storage: diskStorage(process.env.DATA_DIR || ".data/terminal") });
try {
  if (args.includes(SIGN_OUT)) {
    await client.signOut();
    console.log("Signed out.");
  } else {
    await client.start();
    const { status } = client.session$.get();
    if (status === "signed-out" || status === "soft-logout")
      await client.signIn(await signInByCode(homeserver, quit.signal));
    const session = client.session$.get();
    if ("userId" in session)
      console.log(printable(`Signed in as ${session.userId}. Ctrl-C quits, and ${SIGN_OUT} signs out.`));
    tailMessages(client);
    await untilQuit(client, quit.signal);
  }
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
