import { ArrowLeft, X } from "lucide-react";
import { Suspense, useEffect, useRef, type KeyboardEvent, type ReactNode } from "react";
import { IconButton } from "../controls/icon-button.js";
import { useFocusReturn } from "../controls/use-focus-return.js";
import { goTo } from "../route.js";

/** Goes beside the room, or over it where there is no space. `backTo` is the panel that this one was opened from. */
export function Panel(props: { roomId: string; title: string; backTo?: string; children: ReactNode }): ReactNode {
  const { roomId: room, title, backTo } = props;
  const ref = useRef<HTMLElement>(null);
  useFocusReturn();
  useEffect(() => {
    if (!ref.current?.contains(document.activeElement)) ref.current?.focus();
  }, []);

  function closeOnEscape(event: KeyboardEvent): void {
    const isTaken = event.defaultPrevented || document.querySelector(":popover-open");
    if (event.key === "Escape" && !isTaken) goTo({ room });
  }

  return (
    <section ref={ref} className="panel" aria-label={title} tabIndex={-1} onKeyDown={closeOnEscape}>
      <header className="bar">
        {backTo && <IconButton icon={ArrowLeft} label="Back" onClick={() => goTo({ room, panel: backTo })} />}
        <h2 className="title">{title}</h2>
        <IconButton icon={X} label="Close panel" onClick={() => goTo({ room })} />
      </header>
      <Suspense fallback={<p className="placeholder">Loading…</p>}>{props.children}</Suspense>
    </section>
  );
}
