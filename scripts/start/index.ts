import { startDemo, type Demo } from "./demo.js";
import { serveExample } from "./serve-example.js";

const USAGE = `Usage: npm start [-- vue | svelte | --oauth]
  vue, svelte             serve that small chat in place of the React example
  --oauth                 start a Synapse that signs in by OAuth 2.0
  HOMESERVER=example.org  use that homeserver, and start no Synapse
  PORT=5173               serve the example on this port, or the next free one`;

const port = Number(process.env.PORT || 5173);
const chosen = process.env.HOMESERVER || undefined;
const example = ["react", "vue", "svelte"].find((name) => name === process.argv[2]);
const oauth = !chosen && process.argv[2] === "--oauth";
if (process.argv.length > (oauth || example ? 3 : 2) || !Number.isInteger(port) || port < 1 || port > 65535) {
  console.error(USAGE);
  process.exit(2);
}

// A signal's default action skips the exit handlers, which are what stop Synapse and delete its files.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit());

const demo = chosen ? undefined : await startDemo({ oauth }).catch(explainMissingDemo);
const address = await serveExample(example ?? "react", { homeserver: chosen ?? demo?.homeserver, port });

console.log(`\n  Open        ${address}`);
console.log(`  Homeserver  ${chosen ?? demo?.homeserver ?? "any: type its name into the sign-in form"}`);
if (demo) console.log(`  User        ${demo.user}\n  Password    ${demo.password}`);
if (demo && oauth) console.log(`  Terminal    npm run terminal -- ${demo.homeserver}`);
console.log(`\nPress Ctrl-C to stop.${demo ? " The demo homeserver and all that is on it are then deleted." : ""}`);

function explainMissingDemo(error: unknown): Demo | undefined {
  console.error(`\n${error instanceof Error ? error.message : String(error)}\n\nGoing on without the demo homeserver.`);
  return undefined;
}
