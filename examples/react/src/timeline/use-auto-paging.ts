import type { TimelineItem } from "matrix-stores";
import { useSyncStatus, type TimelineState } from "matrix-stores/react";
import { useEffect, useRef } from "react";

const AHEAD_ROWS = 10;

interface Options {
  timeline: TimelineState;
  rows: readonly TimelineItem[];
  range: { startIndex: number; endIndex: number } | null;
  isFollowing: boolean;
}

/** Loads the next page before the reader gets there. After a failure it waits for a retry, or for the connection. */
export function useAutoPaging({ timeline, rows, range, isFollowing }: Options): void {
  const { items, paging, loadOlder, loadNewer } = timeline;
  const { status } = useSyncStatus();
  const { startIndex = 0, endIndex = 0 } = range ?? {};
  // The newest gap is filled first. Filling one that is in view would push away what is being read, so that one waits.
  const gap = rows.findLastIndex((row) => row.kind === "gap");
  const isNear = startIndex - Math.max(gap, 0) < AHEAD_ROWS && (gap < startIndex || isFollowing);
  const wantsOlder = isNear && paging.older === "idle";
  const wantsNewer = rows.length - endIndex < AHEAD_ROWS && paging.newer === "idle";
  const triedWhile = useRef(status);

  useEffect(() => {
    const hasReconnected = status === "live" && triedWhile.current !== "live";
    triedWhile.current = status;
    if (paging.error && !hasReconnected) return;
    // A frame later, so that a list which has only just appeared has been scrolled into place.
    const frame = requestAnimationFrame(() => {
      if (wantsOlder) loadOlder().catch(shownByPaging);
      if (wantsNewer) loadNewer().catch(shownByPaging);
    });
    return () => cancelAnimationFrame(frame);
  }, [wantsOlder, wantsNewer, items, paging.error, status, loadOlder, loadNewer]);
}

/** Why a load failed is in `paging.error`, so its rejection needs no more. */
export function shownByPaging(): void {}
