import { ChartBar } from "lucide-react";
import { sendPoll } from "matrix-stores";
import type { ReactNode } from "react";
import { useDialog } from "../controls/dialog.js";
import { useSend, type SendButtonProps } from "../composer/use-send.js";
import { PollForm } from "./poll-form.js";

export function NewPoll({ replyTo }: SendButtonProps): ReactNode {
  const send = useSend(replyTo);
  const showDialog = useDialog();
  const form = (
    <PollForm submit="Send poll" action={(poll) => send((room, to) => sendPoll(room, { ...poll, ...to }))} />
  );
  return (
    <button onClick={() => showDialog("New poll", form)}>
      <ChartBar size={18} /> Poll
    </button>
  );
}
