import { ArrowDown } from "lucide-react";
import { useLoadState, useStore, useTimeline } from "matrix-stores/react";
import { useMemo, useState, type ReactNode } from "react";
import { useVirtualRows } from "../controls/use-virtual-rows.js";
import { VirtualList } from "../controls/virtual-list.js";
import { timelineOptions, useConversation } from "../room/conversation-context.js";
import { Edge } from "./edge.js";
import { JumpToUnread } from "./jump-to-unread.js";
import { Row } from "./row.js";
import { continues, isTarget, toRows } from "./rows.js";
import { useAutoPaging } from "./use-auto-paging.js";
import { useReading } from "./use-reading.js";
import { useScrollPosition, type Destination } from "./use-scroll-position.js";

const EDGE_PX = 56;

export function Timeline({ destination }: { destination: Destination }): ReactNode {
  const { room, thread, jumpTo } = useConversation();
  const { around } = destination;
  const timeline = useTimeline(room.id, timelineOptions(thread, around));
  const { status } = useLoadState(room.timeline(timelineOptions(thread, around)).items$);
  // A link to an edit or a reaction leads to the message that it applies to.
  const focus = useStore(room.timeline(timelineOptions(thread, around)).focus$);
  const target = destination.target === around ? (focus?.key ?? around) : destination.target;
  const { items, paging } = timeline;
  const isLive = paging.newer === "end";
  const [isAtBottom, setAtBottom] = useState(target === undefined);
  const isFollowing = isLive && isAtBottom;

  const lastRead = useReading(items, isFollowing, destination.isLastRead ? destination.target : undefined);
  const isComplete = paging.older === "end";
  const rows = useMemo(() => toRows(items, lastRead, isComplete), [items, lastRead, isComplete]);
  const keys = useMemo(() => rows.map(({ key }) => key), [rows]);
  const { virtualizer, scrollerProps } = useVirtualRows(keys, {
    estimateSize: () => 48,
    anchorTo: "end",
    paddingStart: EDGE_PX,
    paddingEnd: isLive ? 4 : EDGE_PX,
    scrollPaddingStart: EDGE_PX,
  });
  const targetIndex = target === undefined ? -1 : rows.findIndex((row) => isTarget(row, target));
  const onScroll = useScrollPosition({ virtualizer, timeline, destination, targetIndex, isFollowing, setAtBottom });
  useAutoPaging({ timeline, rows, range: virtualizer.range, isFollowing });

  // A row that was once the first keeps its byline, or it would shrink under the reader when a page arrives.
  const [onceFirst, setOnceFirst] = useState<readonly string[]>([]);
  if (keys[0] !== undefined && !onceFirst.includes(keys[0])) setOnceFirst([...onceFirst, keys[0]]);
  const markerIndex = keys.indexOf("read-marker");
  const isUnreadAbove = isFollowing && markerIndex < (virtualizer.range?.startIndex ?? 0);

  return (
    <div className="timeline">
      <div
        {...scrollerProps}
        onScroll={onScroll}
        role="log"
        aria-label={thread ? "Replies" : "Messages"}
        // Rows come and go with scrolling, so it is the Announcer that reads out new ones.
        aria-live="off"
        tabIndex={0}
      >
        <div className="sheet">
          <Edge side="older" timeline={timeline} isLoading={status === "loading"} />
          <VirtualList virtualizer={virtualizer} rows={rows}>
            {(item, index) => (
              <Row
                item={item}
                isContinued={item.kind === "event" && continues(rows[index - 1], item) && !onceFirst.includes(item.key)}
                isTarget={index === targetIndex && !destination.isLastRead}
                loadOlder={timeline.loadOlder}
              />
            )}
          </VirtualList>
          {!isLive && <Edge side="newer" timeline={timeline} />}
        </div>
      </div>
      {lastRead && <JumpToUnread key={lastRead} lastRead={lastRead} isOffered={isUnreadAbove} />}
      {!isFollowing && (
        <button className="jump down" onClick={() => jumpTo()}>
          <ArrowDown size={16} /> Jump to latest
        </button>
      )}
    </div>
  );
}
