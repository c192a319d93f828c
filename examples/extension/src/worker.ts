import { createClient } from "matrix-stores";
import { startInWorker } from "matrix-stores/extension";
import { showUnreadBadge } from "./badge.js";
import { notifyOfMentions } from "./mentions.js";
import { serveSignIn } from "./oauth-sign-in.js";

// All of this runs again on every wake. Nothing is kept in memory that a kill could lose.
const client = createClient({ logger: { warn: console.warn } });
showUnreadBadge(client);
notifyOfMentions(client);
serveSignIn(client);
void startInWorker(client);
