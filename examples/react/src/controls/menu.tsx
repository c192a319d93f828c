import type { LucideIcon } from "lucide-react";
import { useId, useState, type ReactNode } from "react";
import { IconButton } from "./icon-button.js";

/** Buttons in a popover. The browser places it, closes it on Escape and gives the focus back. */
export function Menu(props: { icon: LucideIcon; label: string; className?: string; children: ReactNode }): ReactNode {
  const id = useId();
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <IconButton icon={props.icon} label={props.label} popoverTarget={id} />
      <div
        id={id}
        popover="auto"
        role="group"
        aria-label={props.label}
        className={`menu ${props.className ?? ""}`}
        onBeforeToggle={(event) => setOpen(event.newState === "open")}
        onClick={(event) => event.currentTarget.hidePopover()}
        onKeyDown={(event) => event.stopPropagation()}
      >
        {isOpen && props.children}
      </div>
    </>
  );
}
