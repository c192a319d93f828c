import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { isEmpty, type Content } from "../../protocol/events.js";
import { checkRoomId } from "../../protocol/identifier-grammar.js";
import { arrayAt, at, compact, stringAt } from "../../protocol/json.js";
import { roomVersionOf } from "../../protocol/room-version.js";
import { derived } from "../../reactive/derived.js";
import { loaded, type Store } from "../../reactive/store.js";
import { imageAddress } from "../media/image-upload.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { setRoomState, updateRoomState } from "./room-state.js";

export interface Topic {
  readonly text: string;
  /** Untrusted. Pass it through `sanitizeHtml`. */
  readonly html?: string;
}

/** The first room version that knows each rule. */
const JOIN_RULES = { public: 1, invite: 1, knock: 7, restricted: 8, knock_restricted: 10 };
export type JoinRule = keyof typeof JOIN_RULES;

export const ENCRYPTION: Content = { algorithm: "m.megolm.v1.aes-sha2" };

/** The room is of a version that lacks the feature, so nothing was sent. */
export class RoomVersionError extends Error {
  override readonly name = "RoomVersionError";

  constructor(
    feature: string,
    /** The first version that has it. */
    readonly needed: number,
  ) {
    super(`${feature} needs room version ${needed} or later. Call upgradeRoom() first.`);
  }
}

/** An empty name removes it. */
export async function setRoomName(room: Room, name: string, options?: ActionOptions): Promise<void> {
  await setRoomState(room, "m.room.name", { name }, options);
}

/** An empty topic removes it. */
export async function setRoomTopic(
  room: Room,
  text: string,
  { html, signal }: ActionOptions & { readonly html?: string } = {},
): Promise<void> {
  const forms = [...(html ? [{ mimetype: "text/html", body: html }] : []), { mimetype: "text/plain", body: text }];
  await setRoomState(
    room,
    "m.room.topic",
    { topic: text, ...(text && { "m.topic": { "m.text": forms } }) },
    { signal },
  );
}

export function roomTopic$(room: Room): Store<Topic | undefined> {
  return memoizeWeaklyFor(room, ["topic", room.id], ({ report }) =>
    derived(report, [room.summary$, room.state$("m.room.topic")], (summary, event) => {
      const html = arrayAt(event?.content, "m.topic", "m.text").find((form) => at(form, "mimetype") === "text/html");
      return summary?.topic ? compact({ text: summary.topic, html: stringAt(html, "body") }) : undefined;
    }),
  );
}

/** A file is uploaded first. A string is an `mxc://` URI, and `undefined` removes the avatar. */
export async function setRoomAvatar(
  room: Room,
  image: Blob | string | undefined,
  options: ActionOptions = {},
): Promise<void> {
  const url = image === undefined ? undefined : await imageAddress(room, image, options);
  const info = image instanceof Blob ? { mimetype: image.type || undefined, size: image.size } : undefined;
  await setRoomState(room, "m.room.avatar", { url, info }, options);
}

/** `allow` holds the IDs of the rooms or spaces whose members may join under the two restricted rules. */
export async function setJoinRule(
  room: Room,
  rule: JoinRule,
  { allow = [], signal }: ActionOptions & { readonly allow?: readonly string[] } = {},
): Promise<void> {
  // Servers take a rule that the room's version does not know, and then let nobody in, not even by invitation.
  const version = roomVersionOf(await loaded(room.state$("m.room.create"))) ?? Infinity;
  if (!Object.hasOwn(JOIN_RULES, rule)) {
    throw new TypeError(`"${rule}" is not a join rule. Use one of ${Object.keys(JOIN_RULES).join(", ")}.`);
  }
  if (version < JOIN_RULES[rule]) throw new RoomVersionError(`The join rule "${rule}"`, JOIN_RULES[rule]);
  const conditions = allow.map((id) => ({ type: "m.room_membership", room_id: checkRoomId(id) }));
  const content = { join_rule: rule, allow: rule.endsWith("restricted") ? conditions : undefined };
  await setRoomState(room, "m.room.join_rules", content, { signal });
}

/** It cannot be undone. A room that is already encrypted keeps its settings. */
export function enableEncryption(room: Room, options?: ActionOptions): Promise<void> {
  return updateRoomState(room, "m.room.encryption", (current) => (isEmpty(current) ? ENCRYPTION : current), options);
}
