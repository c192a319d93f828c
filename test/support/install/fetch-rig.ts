// Gets Synapse and Chromium ahead of the tests, so that on a new machine the downloads overlap other work.
import { findBrowser } from "../browser/find-browser.js";
import { findSynapse } from "../servers/find-synapse.js";

await findSynapse();
await findBrowser();
