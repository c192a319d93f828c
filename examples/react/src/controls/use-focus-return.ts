import { useEffect, useState } from "react";

/** When the component goes and takes the focus with it, gives that back to where it came from. */
export function useFocusReturn(): void {
  const [opener] = useState(() => document.activeElement);
  useEffect(
    () => () => {
      if (document.activeElement !== document.body || !(opener instanceof HTMLElement)) return;
      // A row's buttons show only while the row has the focus.
      opener.closest<HTMLElement>("[tabindex]")?.focus({ preventScroll: true });
      opener.focus({ preventScroll: true });
    },
    [opener],
  );
}
