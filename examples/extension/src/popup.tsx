import { createClient } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";
import { startInPage } from "matrix-stores/extension";
import { MatrixProvider } from "matrix-stores/react";
import { createRoot } from "react-dom/client";
import { Inbox } from "./inbox.js";
import { isInTab } from "./tab.js";
import "./style.css";

// The popup closes whenever it loses the focus, so the worker does the work, and a verification goes on without it.
const client = createClient({ encryption: encryption(), canLead: false, logger: { warn: console.warn } });
document.body.classList.toggle("tab", isInTab());
const root = createRoot(document.getElementById("root")!);
root.render(
  <MatrixProvider client={client}>
    <Inbox />
  </MatrixProvider>,
);

startInPage(client).catch((error: Error) => root.render(<p role="alert">{error.message}</p>));
