import { createClient } from "matrix-stores";
import { matrixPlugin } from "matrix-stores/vue";
import { createApp } from "vue";
import "../../small-chat.css";
import App from "./App.vue";

const homeserver = import.meta.env.VITE_HOMESERVER ?? "";
const client = createClient({ name: `vue example ${homeserver}` });
client.errors$.subscribe((error) => console.warn(error));
if (import.meta.env.DEV)
  void import("matrix-stores/devtools").then(({ mountDevtools }) => mountDevtools(client, { open: false }));

createApp(App, { homeserver }).use(matrixPlugin, client).mount("#root");
client.start().catch((error: unknown) => (document.body.textContent = `Could not start: ${String(error)}`));
