import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { addressMessage, type MessageOptions } from "../../outbox/compose.js";
import { inOrder } from "../../outbox/in-order.js";
import { copyContent } from "../../outbox/queue.js";
import type { Content } from "../../protocol/events.js";
import { formatGeoUri, parseGeoUri, whyNotCoordinates, type Coordinates } from "../../protocol/geo-uri.js";
import { compact, objectAt, stringAt } from "../../protocol/json.js";

export type { Coordinates };

export interface LocationOptions extends Pick<MessageOptions, "replyTo" | "thread" | "mentions"> {
  /** The place in words, such as "The north gate". */
  readonly description?: string;
  /** It is where the user is, and not a place that they point out. */
  readonly isSelf?: boolean;
}

export interface SharedLocation extends Coordinates {
  /** A `geo:` URI that is made from the coordinates, and so is safe to link to. */
  readonly uri: string;
  readonly description?: string;
  /** It is where the sender was. A message that does not say counts as that. */
  readonly isSelf: boolean;
}

// MSC3488, under the unstable names, which are the ones that other clients read.
const LOCATION = "org.matrix.msc3488.location";
const ASSET = "org.matrix.msc3488.asset";

/** Queues a place like any message, and resolves with the item's key. It takes a `GeolocationPosition`'s `coords`. */
export async function sendLocation(room: Room, coordinates: Coordinates, given: LocationOptions = {}): Promise<string> {
  const problem = whyNotCoordinates(coordinates);
  if (problem) throw new TypeError(problem);
  const options: LocationOptions = copyContent(given);
  const { description, isSelf } = options;
  if (description !== undefined && typeof description !== "string")
    throw new TypeError(`A location's description must be a string, but it is ${typeof description}.`);
  const uri = formatGeoUri(coordinates);
  const body = `${description || (isSelf ? "My location" : "Location")}: ${uri}`;
  const content = {
    msgtype: "m.location",
    body,
    geo_uri: uri,
    [LOCATION]: compact({ uri, description: description || undefined }),
    [ASSET]: { type: isSelf ? "m.self" : "m.pin" },
    "org.matrix.msc3488.ts": Date.now(),
    "org.matrix.msc1767.text": body,
  };
  return inOrder(runtimeOf(room), room.id, [options.thread, options.replyTo], async (queue) =>
    queue.add("m.room.message", await addressMessage(queue, content, options)),
  );
}

/** The place in a message's content, or `undefined` if it names none on Earth. It never throws. */
export function locationOf(content: Content): SharedLocation | undefined {
  if (stringAt(content, "msgtype") !== "m.location") return undefined;
  const details = objectAt(content, LOCATION) ?? objectAt(content, "m.location");
  const coordinates = parseGeoUri(stringAt(details, "uri")) ?? parseGeoUri(stringAt(content, "geo_uri"));
  if (!coordinates) return undefined;
  const asset = stringAt(content, ASSET, "type") ?? stringAt(content, "m.asset", "type") ?? "m.self";
  // Beside the MSC's fields, `body` only repeats the URI for older clients.
  const description = (details ? stringAt(details, "description") : stringAt(content, "body")) || undefined;
  return compact({ ...coordinates, uri: formatGeoUri(coordinates), description, isSelf: asset === "m.self" });
}
