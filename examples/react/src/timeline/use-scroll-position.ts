import type { TimelineState } from "matrix-stores/react";
import { useEffect, useLayoutEffect, useRef, type UIEvent } from "react";
import type { VirtualRows } from "../controls/use-virtual-rows.js";

/** Where the user asked to go. Each request is a new object, so that asking again goes there again. */
export interface Destination {
  /** The ID or key of the event to show. Without one, the latest. */
  target?: string;
  /** The event that the timeline is opened at, when the target is not in the live one. */
  around?: string;
  /** The target is where the user stopped reading, so the read marker goes after it. */
  isLastRead?: boolean;
}

const NEAR_PX = 24;

interface Options {
  virtualizer: VirtualRows["virtualizer"];
  timeline: TimelineState;
  destination: Destination;
  targetIndex: number;
  isFollowing: boolean;
  setAtBottom: (isAtBottom: boolean) => void;
}

/** Goes to the destination, and stays at the bottom until the user scrolls up. Returns the scroll handler. */
export function useScrollPosition(options: Options): (event: UIEvent) => void {
  const { virtualizer, timeline, destination, targetIndex, isFollowing, setAtBottom } = options;
  const { items, paging, loadLatest } = timeline;
  const reached = useRef<Destination>(undefined);
  const lastTop = useRef(0);

  // By default only rows above the view are made up for, but a new page also lands on the padding, which can be in view.
  virtualizer.shouldAdjustScrollPositionOnItemSizeChange = ({ key, start, end }): boolean => {
    const top = virtualizer.scrollOffset ?? 0;
    return virtualizer.itemSizeCache.has(key) ? end <= top : start < top + virtualizer.options.paddingStart;
  };

  const height = virtualizer.getTotalSize();
  useLayoutEffect(() => {
    const scroller = virtualizer.scrollElement;
    const isLatest = destination.target === undefined;
    if (reached.current !== destination && (isLatest || targetIndex >= 0)) {
      reached.current = destination;
      setAtBottom(isLatest);
      if (!isLatest)
        return virtualizer.scrollToIndex(targetIndex, { align: destination.isLastRead ? "start" : "center" });
      if (paging.newer !== "end") loadLatest().catch(console.warn);
    }
    if (isFollowing && scroller) scroller.scrollTop = scroller.scrollHeight;
  }, [virtualizer, destination, targetIndex, isFollowing, items, height, paging.newer, loadLatest, setAtBottom]);

  // The composer grows and shrinks, and so does the page when a phone's keyboard opens.
  useEffect(() => {
    const scroller = virtualizer.scrollElement;
    if (!scroller) return;
    let known = scroller.clientHeight;
    const observer = new ResizeObserver(() => {
      if (isFollowing && scroller.clientHeight !== known) scroller.scrollTop = scroller.scrollHeight;
      known = scroller.clientHeight;
    });
    observer.observe(scroller);
    return () => observer.disconnect();
  }, [virtualizer, isFollowing]);

  // No scroll event comes from a jump to a row that was in view already, or from paging that ends in view.
  useEffect(() => {
    const frame = requestAnimationFrame(() => {
      if (paging.newer === "end" && reached.current === destination && virtualizer.isAtEnd(NEAR_PX)) setAtBottom(true);
    });
    return () => cancelAnimationFrame(frame);
  }, [virtualizer, destination, targetIndex, paging.newer, setAtBottom]);

  return ({ currentTarget: { scrollTop, scrollHeight, clientHeight } }) => {
    // Rows that grow also put the bottom out of reach, but only the user scrolls up.
    if (scrollHeight - scrollTop - clientHeight < NEAR_PX) {
      if (paging.newer === "end") setAtBottom(true);
    } else if (scrollTop < lastTop.current) setAtBottom(false);
    lastTop.current = scrollTop;
  };
}
