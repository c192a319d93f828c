import { mountDevtools } from "matrix-stores/devtools";
import "./crypto-page.js";

const exposed = { mountDevtools };

declare global {
  var devtools: typeof exposed;
}
globalThis.devtools = exposed;
