import { at, compact, entriesAt, objectAt, stringAt, stringsAt, type JsonObject } from "./json.js";

/** What the server lets this account do, with the spec's defaults where it does not say. */
export interface Capabilities {
  readonly changePassword: boolean;
  readonly getLoginToken: boolean;
  readonly thirdPartyIdChanges: boolean;
  readonly forgetForcedUponLeave: boolean;
  readonly roomVersions: {
    readonly default: string;
    readonly stable: readonly string[];
    readonly unstable: readonly string[];
  };
  /** If there is a list of `allowed` fields, no others are. */
  readonly profileFields: { readonly allowed?: readonly string[]; readonly disallowed: readonly string[] };
  readonly accountModeration: { readonly lock: boolean; readonly suspend: boolean };
  /** As the server sent them, custom ones too. */
  readonly raw: JsonObject;
}

/** `answer` is that of `/capabilities`. */
export function readCapabilities(answer: unknown): Capabilities {
  const raw = objectAt(answer, "capabilities") ?? {};
  return {
    changePassword: isOn(raw, "m.change_password", true),
    getLoginToken: isOn(raw, "m.get_login_token", false),
    thirdPartyIdChanges: isOn(raw, "m.3pid_changes", true),
    forgetForcedUponLeave: isOn(raw, "m.forget_forced_upon_leave", false),
    roomVersions: roomVersionsIn(raw["m.room_versions"]),
    profileFields: profileFieldsIn(raw),
    accountModeration: {
      lock: at(raw, "m.account_moderation", "lock") === true,
      suspend: at(raw, "m.account_moderation", "suspend") === true,
    },
    raw,
  };
}

/** `field` is its name in the protocol, such as `displayname`, `avatar_url` or `m.tz`. */
export function canSetProfileField({ profileFields: { allowed, disallowed } }: Capabilities, field: string): boolean {
  return (allowed?.includes(field) ?? true) && !disallowed.includes(field);
}

function isOn(raw: JsonObject, name: string, assumed: boolean): boolean {
  return (at(raw, name, "enabled") ?? assumed) === true;
}

function roomVersionsIn(capability: unknown): Capabilities["roomVersions"] {
  const preferred = stringAt(capability, "default") ?? "1";
  const available = new Map(entriesAt(capability, "available")).set(preferred, "stable");
  const versions = [...available.keys()];
  return {
    default: preferred,
    stable: versions.filter((version) => available.get(version) === "stable"),
    unstable: versions.filter((version) => available.get(version) !== "stable"),
  };
}

function profileFieldsIn(raw: JsonObject): Capabilities["profileFields"] {
  const fields = raw["m.profile_fields"];
  if (!isOn(raw, "m.profile_fields", true)) return { allowed: [], disallowed: [] };
  const allowed = Array.isArray(at(fields, "allowed")) ? stringsAt(fields, "allowed") : undefined;
  // Servers from before Matrix 1.16 have only a flag for each of the two standard fields.
  const flaggedOff = ["displayname", "avatar_url"].filter((field) => !isOn(raw, `m.set_${field}`, true));
  const listed = allowed ? [] : stringsAt(fields, "disallowed");
  return compact({ allowed, disallowed: [...new Set([...listed, ...flaggedOff])] });
}
