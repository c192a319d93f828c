import { defaultRangeExtractor, useVirtualizer, type Range, type Virtualizer } from "@tanstack/react-virtual";
import { useCallback, useRef, useState, type FocusEvent, type KeyboardEvent, type RefObject } from "react";
import { flushSync } from "react-dom";

type Scroller = Virtualizer<HTMLDivElement, HTMLLIElement>;

export interface VirtualRows {
  virtualizer: Scroller;
  /** For the element that scrolls. */
  scrollerProps: {
    ref: RefObject<HTMLDivElement | null>;
    onFocus: (event: FocusEvent) => void;
    onKeyDown: (event: KeyboardEvent) => void;
  };
}

/** Virtualises a list with these keys, which the arrow keys, Home and End move through. */
export function useVirtualRows(
  keys: readonly string[],
  options: Pick<Scroller["options"], "estimateSize"> & Partial<Scroller["options"]>,
): VirtualRows {
  const ref = useRef<HTMLDivElement>(null);
  const [focusedKey, setFocusedKey] = useState<string>();
  const focused = focusedKey === undefined ? -1 : keys.indexOf(focusedKey);
  const virtualizer = useVirtualizer({
    count: keys.length,
    overscan: 8,
    getScrollElement: () => ref.current,
    getItemKey: useCallback((index: number) => keys[index] ?? index, [keys]),
    // The row with the focus stays in the page when it scrolls away, or the focus would be lost.
    rangeExtractor: useCallback(
      (range: Range) =>
        [...new Set([...defaultRangeExtractor(range), focused])].filter((index) => index >= 0).sort((a, b) => a - b),
      [focused],
    ),
    ...options,
  });

  function onKeyDown(event: KeyboardEvent): void {
    if (event.target instanceof HTMLMediaElement || event.altKey || event.metaKey) return;
    const from = indexAround(event.target);
    const { startIndex = 0, endIndex = 0 } = virtualizer.range ?? {};
    const moves: Record<string, number> = {
      ArrowUp: from === undefined ? endIndex : from - 1,
      ArrowDown: from === undefined ? startIndex : from + 1,
      Home: 0,
      End: keys.length - 1,
    };
    const to = moves[event.key];
    if (to === undefined || keys[to] === undefined) return;
    event.preventDefault();
    flushSync(() => setFocusedKey(keys[to]));
    ref.current?.querySelector<HTMLElement>(`[data-index="${to}"] > *`)?.focus({ preventScroll: true });
    virtualizer.scrollToIndex(to);
  }

  const onFocus = (event: FocusEvent): void => setFocusedKey(keys[indexAround(event.target) ?? -1]);
  return { virtualizer, scrollerProps: { ref, onFocus, onKeyDown } };
}

function indexAround(target: EventTarget): number | undefined {
  const row = target instanceof Element ? target.closest<HTMLElement>("[data-index]") : null;
  return row ? Number(row.dataset.index) : undefined;
}
