import type { ReactNode } from "react";
import type { VirtualRows } from "./use-virtual-rows.js";

/** The rows that are in or near view. Each must render one focusable element. */
export function VirtualList<Row>(props: {
  virtualizer: VirtualRows["virtualizer"];
  rows: readonly Row[];
  children: (row: Row, index: number) => ReactNode;
}): ReactNode {
  const { virtualizer, rows } = props;
  return (
    <ol className="virtual" style={{ height: virtualizer.getTotalSize() }}>
      {virtualizer.getVirtualItems().map(({ key, index, start }) => (
        <li
          key={key}
          ref={virtualizer.measureElement}
          data-index={index}
          aria-posinset={index + 1}
          aria-setsize={rows.length}
          style={{ top: start }}
        >
          {props.children(rows[index]!, index)}
        </li>
      ))}
    </ol>
  );
}
