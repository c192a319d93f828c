import { createClient } from "matrix-stores";
import { startInPage } from "matrix-stores/extension";
import { MatrixProvider } from "matrix-stores/react";
import { createRoot } from "react-dom/client";
import { Inbox } from "./inbox.js";
import "./style.css";

const client = createClient({ logger: { warn: console.warn } });
const root = createRoot(document.getElementById("root")!);
root.render(
  <MatrixProvider client={client}>
    <Inbox />
  </MatrixProvider>,
);

startInPage(client).catch((error: Error) => root.render(<p role="alert">{error.message}</p>));
