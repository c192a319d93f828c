import { editPoll, endPoll, poll$, vote, type EventItem, type Poll as Tallied } from "matrix-stores";
import { useLoadState } from "matrix-stores/react";
import type { ReactNode } from "react";
import { ActionForm } from "../controls/action-form.js";
import { DialogButton } from "../controls/dialog.js";
import { useConversation } from "../room/conversation-context.js";
import { PollForm } from "./poll-form.js";

export function Poll({ item }: { item: EventItem }): ReactNode {
  const { room, me, run } = useConversation();
  const { status, value: poll, isPartial, error } = useLoadState(poll$(room, item.key));
  if (!poll) return <p className="absent">{status === "loading" ? "Poll" : "This poll cannot be shown"}</p>;

  const chosen = poll.answers.filter(({ mine }) => mine).map(({ id }) => id);
  const isSingle = poll.maxSelections === 1;
  const showsVotes = poll.disclosed || poll.ended;
  const toggle = (id: string): void => {
    const others = isSingle ? [] : chosen.filter((one) => one !== id);
    run(() => vote(room, item.key, chosen.includes(id) ? others : [...others, id]));
  };

  return (
    <fieldset className="poll">
      <legend dir="auto">{poll.question}</legend>
      {poll.answers.map(({ id, text, votes, mine }) => (
        // Not radio buttons: their arrow keys would cast a vote at each step, and none can be taken back.
        <button
          key={id}
          aria-pressed={mine}
          aria-disabled={poll.ended}
          disabled={!isSingle && !mine && !poll.ended && chosen.length >= poll.maxSelections}
          onClick={() => poll.ended || toggle(id)}
        >
          <bdi>{text}</bdi> {showsVotes && <span className="hint">{count(votes, "vote")}</span>}
          {showsVotes && <progress aria-hidden value={votes} max={poll.voters || 1} />}
        </button>
      ))}
      <p className="hint">
        {describe(poll)} {error ? "Some votes may be missing." : isPartial && "Counting…"}
      </p>
      <div className="buttons">
        {!poll.ended && item.sender === me && (
          <DialogButton label="Edit poll">
            <PollForm poll={poll} submit="Save" action={(change) => editPoll(room, item.key, change)} />
          </DialogButton>
        )}
        {poll.canEnd && (
          <DialogButton label="End poll">
            <ActionForm submit="End for everyone" isDangerous action={() => endPoll(room, item.key)}>
              <p>Nobody can vote afterwards, and everyone sees the result.</p>
            </ActionForm>
          </DialogButton>
        )}
      </div>
    </fieldset>
  );
}

function describe({ ended, disclosed, maxSelections, voters, unreadable }: Tallied): string {
  const sentences = [
    ended && "Ended.",
    !ended && maxSelections > 1 && `Choose up to ${maxSelections}.`,
    `${count(voters, "voter")}.`,
    !ended && !disclosed && "The result shows when it ends.",
    unreadable > 0 && `${count(unreadable, "vote")} cannot be decrypted.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

function count(n: number, noun: string): string {
  return `${n} ${noun}${n === 1 ? "" : "s"}`;
}
