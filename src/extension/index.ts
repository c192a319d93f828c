export { loginWithWebAuthFlow, type WebAuthFlowOptions } from "./web-auth-flow.js";
export { startInPage, startInWorker, type WorkerOptions } from "./worker-lifecycle.js";
