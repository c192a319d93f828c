import { createClient } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";
import { startInWorker } from "matrix-stores/extension";
import { showUnreadBadge } from "./badge.js";
import { showNotifications } from "./notifications.js";
import { serveSignIn } from "./oauth-sign-in.js";
import { isVerifying$ } from "./verifying.js";

// All of this runs again on every wake. Only a verification is in memory alone, so the worker stays for that.
const client = createClient({ encryption: encryption(), logger: { warn: console.warn } });
showUnreadBadge(client);
showNotifications(client);
serveSignIn(client);
void startInWorker(client, { busy$: isVerifying$(client) });
