import { ShieldAlert, ShieldCheck, ShieldQuestion, type LucideIcon } from "lucide-react";
import type { EventItem, Room, SenderTrust } from "matrix-stores";
import { useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { isVerificationRequest } from "../content.js";

type Mark = { icon: LucideIcon; text: string; isWarning?: boolean };

/** `cross-signed` is the usual case, and a mark on every message would teach people to ignore marks. */
const MARKS: Partial<Record<SenderTrust, Mark>> = {
  "unsigned-device": { icon: ShieldAlert, text: "From a device that its owner has not verified", isWarning: true },
  "identity-changed": { icon: ShieldAlert, text: "The sender's verified identity has changed", isWarning: true },
  unproven: { icon: ShieldQuestion, text: "This device cannot prove who sent this" },
};

/** What a reader should doubt about a message. */
export function TrustNote({ room, item }: { room: Room; item: EventItem }): ReactNode {
  const isRoomEncrypted = useStore(room.summary$, (summary) => summary?.encryption === "on");
  const mark = markFor(item, isRoomEncrypted);
  return (
    mark && (
      <div className={mark.isWarning ? "trust failure" : "trust hint"}>
        <mark.icon size={14} /> {mark.text}
      </div>
    )
  );
}

function markFor(item: EventItem, isRoomEncrypted: boolean): Mark | undefined {
  // A request to verify is never encrypted, and none of its own words are shown.
  if (item.redacted || isVerificationRequest(item.content)) return undefined;
  if (isRoomEncrypted && !item.encrypted) return { icon: ShieldAlert, text: "Not encrypted", isWarning: true };
  if (item.sharedBy) return { icon: ShieldQuestion, text: `Shared by ${item.sharedBy}, who vouches for its sender` };
  return item.trust && MARKS[item.trust];
}

export function VerifiedMark(): ReactNode {
  return (
    <span className="verified" role="img" aria-label="Verified sender" title="Verified sender">
      <ShieldCheck size={14} />
    </span>
  );
}
