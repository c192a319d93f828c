import {
  checkEventId,
  checkRoomAlias,
  checkRoomId,
  checkServerNames,
  checkUserId,
  InvalidIdentifierError,
  isEventId,
  isRoomAlias,
  isRoomId,
  isServerName,
  isUserId,
} from "./identifier-grammar.js";
import { compact } from "./json.js";

export interface MatrixLink {
  /** A user ID, a room ID or an alias. */
  readonly id: string;
  readonly eventId?: string;
  /** Servers through which the room can be reached. */
  readonly via?: readonly string[];
  /** What the link suggests doing. Ask the user first. */
  readonly action?: "join" | "chat";
}

export type LinkFormat = "matrix.to" | "matrix";

/** `user` and `room` are from before the scheme was settled. */
const SIGILS = { u: "@", user: "@", r: "#", room: "#", roomid: "!" };

/** Reads a `matrix.to` link or a `matrix:` URI. Anything else, or a malformed one, gives `undefined`. */
export function parseLink(text: string): MatrixLink | undefined {
  if (typeof text !== "string") return undefined;
  const [, web, uri] =
    /^(?:(?:https?:\/\/)?matrix\.to\/?#\/(.*)|matrix:(?:\/\/[^/]*\/)?([^#]*))/is.exec(text.trim()) ?? [];
  const [, path = "", query] = /^([^?]*)\??(.*)$/s.exec(web ?? uri ?? "") ?? [];
  const [id, eventId] = web === undefined ? idsInUri(path) : idsInWebLink(path);
  const isUser = isUserId(id);
  if (!id || !(isUser || isRoomId(id) || isRoomAlias(id))) return undefined;
  if (eventId !== undefined && (isUser || !isEventId(eventId))) return undefined;
  const parameters = new URLSearchParams(query);
  const action = isUser ? "chat" : "join";
  return compact<MatrixLink>({
    id,
    eventId,
    via: [...new Set(parameters.getAll("via").filter(isServerName))],
    action: parameters.get("action") === action ? action : undefined,
  });
}

/** Many clients leave slashes unencoded, in aliases and in the event IDs of room version 3. */
function idsInWebLink(path: string): (string | undefined)[] {
  const split = path.search(/\/(\$|%24)/);
  return (split < 0 ? [path.replace(/\/$/, "")] : [path.slice(0, split), path.slice(split + 1)]).map(decode);
}

function idsInUri(path: string): (string | undefined)[] {
  const [, type, id = "", event] = /^(u|user|r|room|roomid)\/([^/]+)(?:\/(?:e|event)\/(.+))?$/is.exec(path) ?? [];
  if (!type) return [];
  return [SIGILS[type.toLowerCase() as keyof typeof SIGILS] + decode(id), event && `$${decode(event)}`];
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    // It was never encoded, and the percent sign is its own.
    return part;
  }
}

export function formatLink({ id, eventId, via, action }: MatrixLink, format: LinkFormat = "matrix.to"): string {
  if (typeof id !== "string") throw new TypeError("A link needs a user ID, a room ID or an alias, given as { id }.");
  const type = id.startsWith("@") ? "u" : id.startsWith("#") ? "r" : "roomid";
  // An alias can move to another room, so an event is only ever named beside a room ID.
  (eventId !== undefined || type === "roomid" ? checkRoomId : type === "u" ? checkUserId : checkRoomAlias)(id);
  const ids = eventId === undefined ? [id] : [id, checkEventId(eventId)];
  const query = checkServerNames(via).map((server) => `via=${encode(server)}`);
  if (action && format === "matrix") query.push(`action=${action}`);
  const base =
    format === "matrix"
      ? `matrix:${type}/${ids.map((one) => encode(one.slice(1))).join("/e/")}`
      : `https://matrix.to/#/${ids.map(encode).join("/")}`;
  return query.length > 0 ? `${base}?${query.join("&")}` : base;
}

function encode(part: string): string {
  return encodeURIComponent(part).replace(/%(3A|40|24)/g, decodeURIComponent);
}

/** What a user may type or paste to name a room, as the parameters of a call. */
export function roomAddress(target: string, via: readonly string[] = []): { roomIdOrAlias: string; via: string[] } {
  const text = typeof target === "string" ? target.trim() : "";
  const link = parseLink(text) ?? { id: text };
  if (!isRoomId(link.id) && !isRoomAlias(link.id)) {
    throw new InvalidIdentifierError("room link", target, "a room ID, an alias, or a matrix.to or matrix: link to one");
  }
  return { roomIdOrAlias: link.id, via: [...new Set([...checkServerNames(via), ...(link.via ?? [])])] };
}
