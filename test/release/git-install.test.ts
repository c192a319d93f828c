import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { emptyFolder, install, root, runIn, syncedRoomNames } from "./app.js";

const [repository, app] = [emptyFolder(), emptyFolder()];

test("installed from a git URL, it builds itself, signs in and syncs", async () => {
  // A repository of its own, so that uncommitted changes are tested too.
  const git = (...args: string[]): Promise<string> =>
    runIn(root, "git", `--git-dir=${repository}`, `--work-tree=${root}`, ...args);
  await runIn(repository, "git", "init", "--bare");
  await git("add", "--all");
  await git("-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "--no-gpg-sign", "-qm", "Snapshot");

  await install(app, `git+${pathToFileURL(repository).href}`);
  expect(await syncedRoomNames(app, "From git")).toEqual(["From git"]);
});
