import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { Chat } from "./chat";
import { Matrix } from "./matrix";

createRoot(document.getElementById("root")!).render(
  <StrictMode>
    <Matrix>
      <Chat />
    </Matrix>
  </StrictMode>,
);
