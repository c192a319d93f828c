import { ChartBar } from "lucide-react";
import { sendPoll } from "matrix-stores";
import type { ReactNode } from "react";
import { useDialog } from "../controls/dialog.js";
import { useConversation } from "../room/conversation-context.js";
import { PollForm } from "./poll-form.js";

export function NewPoll(): ReactNode {
  const { room, thread, jumpTo } = useConversation();
  const showDialog = useDialog();
  const form = (
    <PollForm submit="Send poll" action={(poll) => sendPoll(room, { ...poll, thread }).then(() => jumpTo())} />
  );
  return (
    <button onClick={() => showDialog("New poll", form)}>
      <ChartBar size={18} /> Poll
    </button>
  );
}
