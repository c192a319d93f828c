// Gets Synapse, the browsers and SQLite ahead of the tests, so that on a new machine the downloads overlap other work.
import { findBrowser, missingChromiumPackages } from "../browser/find-browser.js";
import { findEngines, missingEnginePackages } from "../browser/find-engines.js";
import { findSynapse } from "../servers/find-synapse.js";
import { canInstallPackages, installPackages } from "./debian-packages.js";
import { findNodeWithSqlite, provideSqlite } from "./sqlite.js";

async function fetchBrowsers(): Promise<void> {
  // One run of apt-get, since the browsers share most of their libraries.
  const packages = [...missingChromiumPackages(), ...missingEnginePackages()];
  if (packages.length > 0 && canInstallPackages()) await installPackages(packages);
  await findBrowser();
  await findEngines();
}

await Promise.all([findSynapse(), fetchBrowsers(), provideSqlite(), findNodeWithSqlite()]);
