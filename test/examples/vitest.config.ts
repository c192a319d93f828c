import { defineConfig } from "vitest/config";
import { common, patient, project, sharedBrowser, sharedSynapses, sharedWorker } from "../support/projects.js";

// Apart from `npm test`, since driving the apps' pages takes minutes.
export default defineConfig({
  test: {
    ...common,
    projects: [project("examples", { ...patient, ...sharedWorker, globalSetup: [sharedBrowser, sharedSynapses] })],
  },
});
