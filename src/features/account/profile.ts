import { deleteProfileField, getUserProfile, setProfileField as putField } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { checkClient } from "../../client/runtime.js";
import { hasErrcode } from "../../http/errors.js";
import { MEMBER } from "../../log/room-state.js";
import { path, type Call } from "../../protocol/call.js";
import { canSetProfileField } from "../../protocol/capabilities.js";
import type { RoomEvent } from "../../protocol/events.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { mxcAt, parseMxc } from "../../protocol/identifiers.js";
import { at, compact, objectAt, stringAt, type JsonObject } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { createFetched, type Fetched } from "../fetched-store.js";
import { imageAddress } from "../media/image-upload.js";
import { firstSupported, unstable } from "../older-endpoints.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { fetchCapabilities } from "./capabilities.js";
import { asAccount } from "./reauthentication.js";
import { CapabilityError } from "./require-capability.js";

/** A user's profile outside any room. */
export interface UserProfile {
  readonly userId: string;
  readonly displayName?: string;
  readonly avatarUrl?: string;
  /** As the user gave it, so it need not be a zone that exists. */
  readonly timeZone?: string;
  /** Every field under its name in the protocol, custom ones too. */
  readonly fields: JsonObject;
}

const STANDARD_FIELDS = ["displayname", "avatar_url"];
const FIELD_NAME = /^[a-z][a-z0-9_-]*(\.[a-z0-9_-]+)+$/;

/** It has only the `userId` until it has loaded, and if the user is unknown or the profile is withheld. */
export function profile$(client: Client, userId: string): Store<UserProfile> {
  return profileOf(client, userId).store;
}

/** Rejects with `M_NOT_FOUND` or `ForbiddenError` where `profile$` stays empty. */
export async function fetchProfile(
  client: Client,
  userId: string,
  { signal }: ActionOptions = {},
): Promise<UserProfile> {
  checkClient(client);
  // Some servers show profiles only to their own users.
  const call = { ...getUserProfile({ userId: checkUserId(userId) }), auth: "optional" } as const;
  const fields = objectAt(await client.request(call, { signal })) ?? {};
  return compact({
    userId,
    displayName: stringAt(fields, "displayname") || undefined,
    avatarUrl: mxcAt(fields, "avatar_url"),
    timeZone: stringAt(fields, "m.tz"),
    fields,
  });
}

/** `undefined` removes it. */
export function setDisplayName(client: Client, name: string | undefined, options?: ActionOptions): Promise<void> {
  return setProfileField(client, "displayname", name, options);
}

/** Takes an image to upload, an `mxc://` URI, or `undefined` to remove it. */
export function setAvatar(
  client: Client,
  image: Blob | string | undefined,
  options: ActionOptions = {},
): Promise<void> {
  if (typeof image !== "object") return setProfileField(client, "avatar_url", image, options);
  return asAccount(client, options.signal, async (_account, signal) => {
    await requireField(client, "avatar_url", signal);
    const url = await imageAddress(client, image, { signal });
    await setProfileField(client, "avatar_url", url, { signal });
  });
}

/** `field` is `displayname`, `avatar_url`, `m.tz`, or a custom one such as `org.example.job`. `undefined` removes it. */
export async function setProfileField(
  client: Client,
  field: string,
  value: unknown,
  options: ActionOptions = {},
): Promise<void> {
  checkClient(client);
  checkField(field, value);
  await asAccount(client, options.signal, async ({ session: { userId } }, signal) => {
    await requireField(client, field, signal);
    const put = (given: unknown): Call<unknown> => putField({ userId, keyName: field, body: { [field]: given } });
    const call = value === undefined ? deleteProfileField({ userId, keyName: field }) : put(value);
    // Before Matrix 1.16, a standard field could only be emptied, and the others had an unstable endpoint.
    const older = STANDARD_FIELDS.includes(field)
      ? put(value ?? "")
      : unstable(call, path`uk.tcpip.msc4133/profile/${userId}/${field}`);
    await firstSupported(
      () => client.request(call, { signal }),
      () => client.request(older, { signal }),
    );
    await profileOf(client, userId).refresh();
  });
}

function checkField(field: string, value: unknown): void {
  if (!STANDARD_FIELDS.includes(field) && (!FIELD_NAME.test(field) || field.length > 255)) {
    throw new TypeError(`"${field}" is no profile field. A custom one is named like org.example.job_title.`);
  }
  if (value === undefined || ![...STANDARD_FIELDS, "m.tz"].includes(field)) return;
  if (typeof value !== "string") throw new TypeError(`${field} must be a string, but it is ${typeof value}.`);
  if (field === "avatar_url" && !parseMxc(value)) throw new TypeError(`${value} is not a valid mxc:// URI.`);
}

async function requireField(client: Client, field: string, signal: AbortSignal): Promise<void> {
  if (!canSetProfileField(await fetchCapabilities(client, { signal }), field)) {
    throw new CapabilityError("m.profile_fields", `changing ${field}`);
  }
}

function profileOf(client: Client, userId: string): Fetched<UserProfile> {
  return memoizeWeaklyFor(client, ["profile", checkUserId(userId)], ({ broadcasts$ }) => {
    const empty = { userId, fields: {} };
    return createFetched<UserProfile>(client, {
      empty,
      load: (signal) =>
        fetchProfile(client, userId, { signal }).catch((error: unknown) => {
          if (hasErrcode(error, "M_NOT_FOUND", "M_FORBIDDEN")) return empty;
          throw error;
        }),
      // A member event can carry a name for one room only, so it triggers a fetch and is not shown itself.
      follow: (fetched) =>
        broadcasts$.subscribe(({ events }) => {
          if (events?.some(({ event }) => contradicts(event, fetched.store.get()))) void fetched.refresh();
        }),
    });
  });
}

function contradicts({ type, state_key: stateKey, content }: RoomEvent, { userId, fields }: UserProfile): boolean {
  if (type !== MEMBER || stateKey !== userId || content.membership !== "join") return false;
  return STANDARD_FIELDS.some((field) => (at(content, field) || "") !== (at(fields, field) || ""));
}
