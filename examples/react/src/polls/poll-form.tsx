import type { Poll, PollChange } from "matrix-stores";
import { useState, type ReactNode } from "react";
import { ActionForm, typed } from "../controls/action-form.js";
import { Field } from "../controls/field.js";

const MOST_ANSWERS = 20;
/** Spaces alone would pass for a required field. */
const NOT_BLANK = ".*\\S.*";

interface Props {
  /** The poll that is being edited. */
  poll?: Poll;
  submit: string;
  action: (poll: Required<PollChange>) => Promise<unknown>;
}

export function PollForm({ poll, submit, action }: Props): ReactNode {
  const [rows, setRows] = useState(Math.max(2, poll?.answers.length ?? 0));
  const indexes = Array.from({ length: rows }, (_, index) => index);

  function read(fields: FormData): Promise<unknown> {
    const answers = indexes.flatMap((index) => {
      const [text, id] = [typed(fields, `answer${index}`), poll?.answers[index]?.id];
      return text === undefined ? [] : [id === undefined ? text : { id, text }];
    });
    const question = typed(fields, "question") ?? "";
    // Another client may have set a limit that this form has no field for.
    const limit =
      poll && poll.maxSelections > 1 && poll.maxSelections < poll.answers.length ? poll.maxSelections : Infinity;
    const maxSelections = fields.has("several") ? Math.min(limit, answers.length) : 1;
    return action({ question, answers, maxSelections, disclosed: !fields.has("hidden") });
  }

  return (
    <ActionForm submit={submit} action={read}>
      <Field label="Question" name="question" required pattern={NOT_BLANK} defaultValue={poll?.question} />
      {indexes.map((index) => (
        <Field
          key={index}
          label={`Answer ${index + 1}`}
          name={`answer${index}`}
          required={index < 2}
          pattern={index < 2 ? NOT_BLANK : undefined}
          autoFocus={index >= Math.max(2, poll?.answers.length ?? 0)}
          defaultValue={poll?.answers[index]?.text}
        />
      ))}
      {rows < MOST_ANSWERS && (
        <button type="button" onClick={() => setRows(rows + 1)}>
          Add an answer
        </button>
      )}
      <Field
        label="Allow several answers"
        name="several"
        type="checkbox"
        defaultChecked={poll && poll.maxSelections > 1}
      />
      <Field
        label="Hide the result until it ends"
        name="hidden"
        type="checkbox"
        defaultChecked={poll && !poll.disclosed}
      />
    </ActionForm>
  );
}
