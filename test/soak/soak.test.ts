import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { EXERCISES, expectExercised } from "./judges/head-start.js";
import { Rig } from "./rig.js";
import type { Verdict } from "./run-story.js";
import { wholeNumber } from "./settings.js";
import { Stories, type Setting } from "./story/arbitrary.js";
import { readStory } from "./story/read.js";
import { formatStory, type Story } from "./story/story.js";
import type { Tally, World } from "./world.js";

const { SOAK_FAULTS, SOAK_STORY, SOAK_BUILD } = process.env;
const FAULTS = wholeNumber("SOAK_FAULTS", 0, 1);
const FIRST_SEED = wholeNumber("SOAK_SEED", 1);
const KEEPS_GOING = wholeNumber("SOAK_KEEP_GOING", 0) > 0;
const SHRINKING_MS = wholeNumber("SOAK_SHRINK_SECONDS", SOAK_FAULTS ? 900 : 0) * 1000;
/** Stories spend most of their time waiting. */
const AT_ONCE = wholeNumber("SOAK_AT_ONCE", 4, 1);
/** What `npm test` runs: each server. A kept story has the browsers. */
const FIXED: Setting[] = [
  { server: "state-after", hasBrowsers: false },
  { server: "state", hasBrowsers: false },
  { server: "oauth", hasBrowsers: false },
];

const CHECKS = [
  "the exact tally of a poll that was watched",
  "the exact tally of a poll that is opened late",
  "no vote in clear",
  "a draft is there",
  "a draft is not there",
];

/** A run with fewer may be over before any story has had a head start. */
const ENOUGH_FAULTS = 1000;

/** Short stories, such as those that once failed. */
const KEPT = "test/soak/stories";

const rig = new Rig();
const total: Tally = { faults: 0, stories: 0 };
const startedAt = Date.now();
const say = (text: string) => process.stderr.write(`${text}\n`);
const storyOf = (seed: number, setting?: Setting) => fc.sample(new Stories(setting), { seed, numRuns: 1 })[0];

afterAll(async () => {
  await rig.stop();
  const lines = Object.entries(total).filter(([what]) => SOAK_FAULTS || what.startsWith("head start"));
  for (const [what, count] of lines.sort()) say(`${String(count).padStart(9)}  ${what}`);
});

/** Gives a report for the first judge that the story fails, if any. */
async function tryStory(story: Story, name: string): Promise<string[]> {
  const { verdicts, world } = await rig.run(story);
  for (const [what, count] of Object.entries({ ...world.tally, stories: 1 })) total[what] = (total[what] ?? 0) + count;
  const outcome = verdicts.map(({ judge, message }) => `\n  ${judge}: ${message}`).join("") || " passed.";
  if (SOAK_FAULTS)
    say(
      `${Math.round((Date.now() - startedAt) / 1000)} s, ${total.faults} faults in ${total.stories} stories. Story ${name}:${outcome}`,
    );
  return verdicts.length === 0 ? [] : [await report(world, name, verdicts[0])];
}

async function report(world: World, name: string, verdict: Verdict): Promise<string> {
  const { story } = world;
  const file = `.cache/soak/${name}.json`;
  let shortest = { story, verdict };
  const save = (played: World) => {
    mkdirSync(".cache/soak", { recursive: true });
    writeFileSync(file, formatStory(played.story));
    writeFileSync(file.replace(/json$/, "wire.jsonl"), played.wire());
  };
  save(world);
  const deadline = Date.now() + SHRINKING_MS;
  const stillFails = async (candidate: Story) => {
    if (candidate === story || Date.now() >= deadline) return candidate === story;
    const played = await rig.run(candidate, verdict.judge);
    const again = played.verdicts.find(({ judge }) => judge === verdict.judge);
    if (!again) return false;
    shortest = { story: candidate, verdict: again };
    save(played.world);
    say(`Story ${name} still fails with ${candidate.steps.length} steps.`);
    return true;
  };
  await fc.check(
    fc.asyncProperty(new Stories(), async (candidate) => !(await stillFails(candidate))),
    { examples: [[story]], numRuns: 1 },
  );
  const again = `${SOAK_BUILD ? `SOAK_BUILD=${SOAK_BUILD} ` : ""}SOAK_STORY=${file} npm run soak`;
  return `${shortest.verdict.judge}: ${shortest.verdict.message}\n${formatStory(shortest.story)}To run it again: ${again}`;
}

function expectNone(reports: string[]): void {
  if (reports.length > 0) expect.fail(reports.join("\n\n"));
}

function playAgain(files: string[]): void {
  test.concurrent.each(files)("every judge passes %s", { timeout: SHRINKING_MS + 600_000 }, async (file) => {
    const name = file.replace(/^.*\/|(-again)?\.json$/g, "");
    expectNone(await tryStory(readStory(file), `${name}-again`));
  });
}

if (SOAK_STORY) {
  playAgain(SOAK_STORY.split(","));
} else if (SOAK_FAULTS) {
  test(`every judge passes stories with ${SOAK_FAULTS} faults in all`, { timeout: 0 }, async () => {
    const reports: string[] = [];
    let seed = FIRST_SEED;
    const work = async () => {
      while (total.faults < FAULTS && (reports.length === 0 || KEEPS_GOING))
        reports.push(...(await tryStory(storyOf(seed), String(seed++))));
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
    expectNone(reports);
    // Another build may be from before the head start.
    if (FAULTS >= ENOUGH_FAULTS && !SOAK_BUILD) expectExercised(total, ["rooms replaced by stored ones"]);
  });
} else {
  test.concurrent.each(FIXED)(
    "every judge passes a story with $server, browsers: $hasBrowsers",
    { timeout: 600_000 },
    async (setting) => {
      const seed = FIRST_SEED + FIXED.indexOf(setting);
      expectNone(await tryStory(storyOf(seed, { ...setting, length: 40, syncDelayMs: 0 }), `fixed-${seed}`));
    },
  );
  playAgain(readdirSync(KEPT).map((name) => `${KEPT}/${name}`));
  test("those stories had head starts, and did all that can be done in one", () => expectExercised(total, EXERCISES));
  test("those stories had polls and drafts to judge", () =>
    expect(
      CHECKS.filter((what) => !total[`checks: ${what}`]),
      "what was never checked",
    ).toEqual([]));
}
