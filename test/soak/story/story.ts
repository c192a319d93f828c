export const SERVERS = ["state-after", "state", "oauth"] as const;
export const PLATFORMS = ["memory", "fake-indexeddb", "disk", "chromium", "js-sdk"] as const;
/** The steps that make a device. */
export const SIGN_INS = ["signIn", "signInSlowly"];

/** Plain data, so that a story can be printed, cut down, saved and run again. */
export interface Story {
  /** Seeds the network's faults and the killing of tabs. */
  readonly seed: number;
  readonly server: (typeof SERVERS)[number];
  /** The share of requests that the proxy spoils. */
  readonly faultRate: number;
  /** The share of answers that kill the tab that gets them. */
  readonly killRate: number;
  /** For how long every answer to `/sync` is held back. */
  readonly syncDelayMs?: number;
  readonly steps: readonly Step[];
}

/** A step whose device, room or target does not exist is passed over, so any part of a story is a story. */
export interface Step {
  /** A function of `steps.ts`. */
  readonly do: string;
  /** A device, such as `ada2`. Without a number, it is the user on some other client, through the bare API. */
  readonly by: string;
  readonly room?: string;
  readonly whom?: string;
  /** Which item of the timeline, poll of the room or draft of the device, counted back from the newest. */
  readonly back?: number;
  /** A vote's answers, by position. Only other clients send those that a poll lacks, or too many. */
  readonly answers?: readonly number[];
  readonly undisclosed?: boolean;
  /** How many messages or faults, or how many answers one may choose in a poll. */
  readonly count?: number;
  readonly seconds?: number;
  readonly on?: Platform;
  readonly encrypted?: boolean;
  readonly private?: boolean;
  readonly history?: "shared" | "joined";
  readonly successor?: string;
}

export type Platform = (typeof PLATFORMS)[number];

export const userIn = (by: string) => by.replace(/\d+$/, "");

/** One step a line. */
export function formatStory({ steps, ...setting }: Story): string {
  const lines = steps.map((step) => `  ${JSON.stringify(step)}`).join(",\n");
  return `${JSON.stringify(setting).slice(0, -1)},"steps":[\n${lines}\n]}\n`;
}
