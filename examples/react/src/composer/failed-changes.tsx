import { outbox$, type UnsentEvent } from "matrix-stores";
import { useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { textAt } from "../content.js";
import { SendFailure } from "../message/send-state.js";
import { useConversation } from "../room/conversation-context.js";

/** Edits, reactions and deletions have no row of their own on which to say that they failed. */
export function FailedChanges(): ReactNode {
  return useStore(outbox$(useConversation().room)).map((unsent) => {
    const change = unsent.sendState === "failed" && changeOf(unsent);
    return change && <SendFailure key={unsent.key} unsent={unsent} what={`Your ${change} was not sent.`} />;
  });
}

function changeOf({ type, content }: UnsentEvent): string | undefined {
  if (type === "m.room.redaction") return "deletion";
  if (type === "m.reaction") return `reaction ${textAt(content, "m.relates_to", "key")}`;
  const edited = textAt(content, "m.new_content", "body");
  return edited && `edit “${edited.slice(0, 80)}”`;
}
