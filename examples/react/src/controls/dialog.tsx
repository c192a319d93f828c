import { X } from "lucide-react";
import { createContext, use, useId, useState, type ReactNode } from "react";
import { IconButton } from "./icon-button.js";
import { useFocusReturn } from "./use-focus-return.js";

type ShowDialog = (title: string, body: ReactNode) => void;

const DialogContext = createContext<ShowDialog>(() => {
  throw new Error("A dialog needs a <DialogHost> above it.");
});

/** To close the dialog from its body, submit a `<form method="dialog">`. */
export function useDialog(): ShowDialog {
  return use(DialogContext);
}

/** Holds the open dialog, which must outlive the row that opened it if that scrolls away. */
export function DialogHost({ children }: { children: ReactNode }): ReactNode {
  const [open, setOpen] = useState<{ title: string; body: ReactNode }>();
  const [show] = useState<ShowDialog>(() => (title: string, body: ReactNode) => setOpen({ title, body }));
  return (
    <DialogContext value={show}>
      {children}
      {open && (
        <Dialog title={open.title} onClose={() => setOpen(undefined)}>
          {open.body}
        </Dialog>
      )}
    </DialogContext>
  );
}

/** Opens a dialog that has `label` for its title. From within a dialog, it takes that one's place. */
export function DialogButton({ label, children }: { label: string; children: ReactNode }): ReactNode {
  const showDialog = useDialog();
  return <button onClick={() => showDialog(label, children)}>{label}</button>;
}

export function Dialog({
  title,
  children,
  onClose,
}: {
  title: string;
  children: ReactNode;
  onClose: () => void;
}): ReactNode {
  const id = useId();
  useFocusReturn();
  return (
    <dialog ref={showModal} aria-labelledby={id} closedby="any" onClose={onClose}>
      <form method="dialog" className="bar">
        <h2 id={id} className="title">
          {title}
        </h2>
        <IconButton icon={X} label="Close" type="submit" />
      </form>
      <div key={title} ref={focusWithin} className="dialog-body">
        {children}
      </div>
    </dialog>
  );
}

function showModal(dialog: HTMLDialogElement | null): void {
  dialog?.showModal();
  focusWithin(dialog);
}

/** A new body replaces the button that had the focus. Only a field is given it, so that a stray Enter confirms nothing. */
function focusWithin(part: HTMLElement | null): void {
  const dialog = part?.closest("dialog");
  (dialog?.querySelector("input") ?? dialog?.querySelector("button"))?.focus();
}
