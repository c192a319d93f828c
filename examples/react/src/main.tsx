import { createClient } from "matrix-stores";
import { encryption } from "matrix-stores/crypto/lazy";
import { MatrixProvider } from "matrix-stores/react";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { App } from "./app.js";
import "./style.css";

const homeserver = import.meta.env.VITE_HOMESERVER ?? "";

// Named for the homeserver, so that running the example against another does not restore this one's session.
const client = createClient({ name: `example ${homeserver}`, encryption: encryption() });
client.errors$.subscribe((error) => console.warn(error));
if (import.meta.env.DEV)
  void import("matrix-stores/devtools").then(({ mountDevtools }) => mountDevtools(client, { open: false }));

const root = createRoot(document.getElementById("root")!);
root.render(
  <StrictMode>
    <MatrixProvider client={client}>
      <App homeserver={homeserver} />
    </MatrixProvider>
  </StrictMode>,
);

client.start().catch((error: unknown) => root.render(<p role="alert">Could not start: {String(error)}</p>));
