import { createClient } from "matrix-stores";
import { mount } from "svelte";
import "../../small-chat.css";
import App from "./App.svelte";

const homeserver = import.meta.env.VITE_HOMESERVER ?? "";
const client = createClient({ name: `svelte example ${homeserver}` });
client.errors$.subscribe((error) => console.warn(error));
if (import.meta.env.DEV)
  void import("matrix-stores/devtools").then(({ mountDevtools }) => mountDevtools(client, { open: false }));

mount(App, { target: document.getElementById("root")!, props: { client, homeserver } });
client.start().catch((error: unknown) => (document.body.textContent = `Could not start: ${String(error)}`));
