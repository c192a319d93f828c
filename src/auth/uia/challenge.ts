import { MatrixError } from "../../http/errors.js";
import { path, urlOf } from "../../protocol/call.js";
import { arrayAt, compact, entriesAt, objectAt, stringAt, stringsAt, type JsonObject } from "../../protocol/json.js";
import { webUrl } from "../address.js";
import { isSafeUrl } from "../server.js";

/** The server wants proof before it goes on. Answer any one of `stages`. */
export interface AuthChallenge {
  /** What may come next, with the stage of the shortest flow first. */
  readonly stages: readonly [AuthStage, ...AuthStage[]];
  /** Every flow, as lists of stage types, for showing progress. */
  readonly flows: readonly (readonly string[])[];
  readonly completed: readonly string[];
  /** Why the last answer was not accepted. */
  readonly error?: MatrixError;
  /** Where a link has been sent, which the user has yet to follow. */
  readonly emailSentTo?: string;
}

export interface AuthStage {
  /** Such as `m.login.password`. */
  readonly type: string;
  readonly params: JsonObject;
  /** A page on which the user can do this stage instead: the fallback page, or the account page for `m.oauth`. */
  readonly url?: string;
  /** For `m.login.terms`, what the user is asked to accept. */
  readonly policies?: readonly Policy[];
}

export interface Policy {
  readonly id: string;
  readonly version: string;
  readonly translations: readonly { readonly language: string; readonly name: string; readonly url: string }[];
}

/** The second is the name that Synapse used before the stage was specified. */
export const OAUTH_STAGES: readonly string[] = ["m.oauth", "org.matrix.cross_signing_reset"];

export function isChallenge(error: unknown): error is MatrixError {
  return error instanceof MatrixError && error.status === 401 && Array.isArray(error.data.flows);
}

export function flowsIn({ data }: MatrixError): string[][] {
  return arrayAt(data, "flows").map((flow) => stringsAt(flow, "stages"));
}

/** Reads a 401, and throws if it leaves no way forward. If any flow has the stage `prefer`, only those count. */
export function challengeIn(refusal: MatrixError, homeserver: string, prefer?: string): AuthChallenge {
  const flows = flowsIn(refusal);
  const completed = stringsAt(refusal.data, "completed");
  const begun = narrowed(flows, (flow) => completed.every((type) => flow.includes(type)));
  const next = narrowed(begun, (flow) => flow.some((type) => type === prefer))
    .map((flow) => flow.filter((type) => !completed.includes(type)))
    .sort((a, b) => a.length - b.length)
    .flatMap((rest) => rest.slice(0, 1));
  const [first, ...others] = [...new Set(next)].map((type) => stageOf(type, refusal.data, homeserver));
  if (!first) throw unusable(refusal, "it offers no way to authenticate");
  if ([first, ...others].some(({ policies }) => policies?.some(({ translations }) => translations.length === 0))) {
    throw unusable(refusal, "one of its terms has no name or web address, so the user could not read it");
  }
  const error = refusal.errcode === undefined ? undefined : refusal;
  return compact({ stages: [first, ...others] as const, flows, completed, error });
}

function narrowed<T>(all: readonly T[], isBetter: (each: T) => boolean): readonly T[] {
  return all.some(isBetter) ? all.filter(isBetter) : all;
}

function unusable({ message, status, data }: MatrixError, fault: string): MatrixError {
  return new MatrixError(`${message}, but ${fault}. Tell the server's administrator.`, status, data);
}

function stageOf(type: string, data: JsonObject, homeserver: string): AuthStage {
  const params = objectAt(data, "params", type) ?? {};
  const url = OAUTH_STAGES.includes(type) ? accountPage(params, homeserver) : fallbackPage(type, data, homeserver);
  return compact({ type, params, url, policies: type === "m.login.terms" ? policiesIn(params) : undefined });
}

function accountPage(params: JsonObject, homeserver: string): string | undefined {
  const url = webUrl(stringAt(params, "url"));
  return url && isSafeUrl(url, homeserver.startsWith("http:")) ? url.href : undefined;
}

function fallbackPage(type: string, data: JsonObject, homeserver: string): string | undefined {
  const session = stringAt(data, "session");
  if (session === undefined) return undefined;
  const page = path`/_matrix/client/v3/auth/${type}/fallback/web`;
  return urlOf(homeserver, { method: "GET", path: page, query: { session } });
}

function policiesIn(params: JsonObject): Policy[] {
  return entriesAt(params, "policies").map(([id, policy]) => ({
    id,
    version: stringAt(policy, "version") ?? "",
    translations: entriesAt(policy).flatMap(([language, text]) => {
      const [name, url] = [stringAt(text, "name"), webUrl(stringAt(text, "url"))];
      return name && url ? [{ language: language.replaceAll("_", "-"), name, url: url.href }] : [];
    }),
  }));
}
