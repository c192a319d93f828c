import type { Session } from "matrix-stores";
import { beginDeviceGrant } from "matrix-stores/oauth";
import { renderUnicodeCompact } from "uqr";

const APP = { name: "matrix-stores terminal", uri: "https://example.org/" };
/** Scanners want dark on light, whatever the terminal's theme. The blocks that are drawn are the light ones. */
const WHITE_ON_BLACK = "\x1b[97;40m";
const RESET = "\x1b[0m";

export async function signInByCode(homeserver: string, signal: AbortSignal): Promise<Session> {
  const grant = await beginDeviceGrant({ homeserver, client: APP, signal });
  for (const line of renderUnicodeCompact(grant.verificationUriComplete ?? grant.verificationUri).split("\n"))
    console.log(process.stdout.isTTY ? WHITE_ON_BLACK + line + RESET : line);
  console.log(`\nScan this, or open ${grant.verificationUri} and enter ${grant.userCode}`);
  console.log(`The code works until ${new Date(grant.expiresAt).toLocaleTimeString()}.\n`);
  grant.progress$.subscribe(({ status }) => {
    if (status === "offline") console.error("The server is not answering. Still trying.");
  });
  return grant.session;
}
