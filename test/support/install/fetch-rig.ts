// Gets Synapse and the browsers ahead of the tests, so that on a new machine the downloads overlap other work.
import { missingChromiumPackages } from "../browser/find-browser.js";
import { missingEnginePackages } from "../browser/find-engines.js";
import { findSynapse } from "../servers/find-synapse.js";
import { canInstallPackages, installPackages } from "./debian-packages.js";

// One run of apt-get, since the browsers share most of their libraries. The tests report whatever is still missing.
const packages = [...missingChromiumPackages(), ...missingEnginePackages()];
await Promise.all([findSynapse(), packages.length > 0 && canInstallPackages() && installPackages(packages)]);
