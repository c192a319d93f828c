import { parseArgs } from "node:util";
import { CONTENDER_NAMES, type ContenderName } from "./contenders.js";
import { ACCOUNT_STEPS } from "./scenarios/account.js";

const SCENARIO_NAMES = [
  ...ACCOUNT_STEPS,
  "worker",
  "members",
  "soak",
  "encrypted",
  "at-rest",
  "node",
  "decrypt",
  "search",
  "send",
  "server",
  "size",
] as const;
export type ScenarioName = (typeof SCENARIO_NAMES)[number];

const ROOMS = [100, 1000, 10_000];
export const DEFAULT_RUNS = 5;
export const USUAL_RUNS = `${DEFAULT_RUNS}, and 1 for soak and search`;

export const USAGE = `npm run bench -- [flags]

  --scenarios   ${SCENARIO_NAMES.join(",")}
  --contenders  ${CONTENDER_NAMES.join(",")}
  --rooms       ${ROOMS.join(",")}, for ${ACCOUNT_STEPS.join(", ")}. Default: 1000 with --scenarios, else all
  --runs        how often each is run. Default: ${USUAL_RUNS}
  --profile     run only us, once and unminified; save CPU profiles and print the top functions
  --write       put the results of a whole run into docs/performance.md`;

export interface Options {
  readonly scenarios: ReadonlySet<ScenarioName>;
  readonly contenders: readonly ContenderName[];
  readonly rooms: readonly number[];
  readonly runs: number | undefined;
  readonly profile: boolean;
  readonly write: boolean;
  readonly help: boolean;
}

export function readOptions(args: string[]): Options {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const { values } = parseArgs({
    args,
    options: { scenarios: text, contenders: text, rooms: text, runs: text, profile: flag, write: flag, help: flag },
  });
  const { scenarios, contenders, rooms, runs, profile = false, write = false, help = false } = values;
  if (write && (scenarios || contenders || rooms || profile))
    throw new Error("--write replaces every figure, so it needs a whole run. Only --runs goes with it.");
  if (runs !== undefined && !/^[1-9]\d*$/.test(runs)) throw new Error(`--runs is ${runs}, and must be 1 or more.`);
  return {
    scenarios: new Set(choose("scenarios", scenarios, SCENARIO_NAMES)),
    contenders: profile ? ["us"] : choose("contenders", contenders, CONTENDER_NAMES),
    rooms: choose("rooms", rooms ?? (scenarios && "1000"), ROOMS),
    runs: runs ? Number(runs) : profile ? 1 : undefined,
    profile,
    write,
    help,
  };
}

function choose<T extends string | number>(flag: string, list: string | undefined, known: readonly T[]): readonly T[] {
  if (list === undefined) return known;
  const chosen = list.split(",");
  const unknown = chosen.find((name) => !known.map(String).includes(name));
  if (unknown !== undefined) throw new Error(`--${flag} has "${unknown}", which is none of ${known.join(", ")}.`);
  return known.filter((name) => chosen.includes(String(name)));
}
