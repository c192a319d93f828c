import type { SentEvent } from "../log/decoder.js";
import type { RoomEvent } from "../protocol/events.js";

/** What is announced to every tab once, and not stored. */
export interface Broadcast {
  readonly events?: readonly { readonly roomId: string; readonly event: RoomEvent }[];
  readonly typing?: readonly (readonly [roomId: string, userIds: readonly string[]])[];
  /** `undefined` once an upload is over. */
  readonly uploads?: readonly (readonly [key: string, sent: number | undefined])[];
  readonly presence?: readonly SentEvent[];
  readonly toDevice?: readonly SentEvent[];
  /** The users whose devices have changed. */
  readonly devicesChanged?: readonly string[];
  /** The users with whom we no longer share an encrypted room. */
  readonly devicesLeft?: readonly string[];
}
