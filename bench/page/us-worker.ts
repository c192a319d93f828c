import { createClient } from "matrix-stores";

// It starts before the page's client does, and so leads.
const client = createClient();
client.errors$.subscribe(reportError);
client.sync$.subscribe(({ status }) => status === "live" && postMessage(status));
void client.start();
