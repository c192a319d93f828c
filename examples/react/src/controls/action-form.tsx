import { useAction } from "matrix-stores/react";
import type { ReactNode, SubmitEvent } from "react";
import { Alert } from "../alert.js";

interface Props {
  /** The label of its button. */
  submit: string;
  action: (fields: FormData) => Promise<unknown>;
  isDangerous?: boolean;
  /** Otherwise, success closes the dialog that the form is in. */
  staysOpen?: boolean;
  children?: ReactNode;
}

/** A form that asks the server for something, and keeps what was typed if that fails. */
export function ActionForm({ submit, action, isDangerous, staysOpen, children }: Props): ReactNode {
  const { run, pending, error } = useAction();

  function onSubmit(event: SubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    if (pending) return;
    const fields = new FormData(event.currentTarget);
    const dialog = event.currentTarget.closest("dialog");
    run(async () => {
      await action(fields);
      if (!staysOpen) dialog?.close();
    });
  }

  return (
    <form className="fields" onSubmit={onSubmit}>
      {children}
      <Alert message={error?.message} />
      {/* `disabled` would drop the focus. */}
      <button className={isDangerous ? "primary danger" : "primary"} aria-disabled={pending}>
        {submit}
      </button>
    </form>
  );
}

/** A field's text, or `undefined` if it was left blank. */
export function typed(fields: FormData, name: string): string | undefined {
  const value = fields.get(name);
  return (typeof value === "string" && value.trim()) || undefined;
}
