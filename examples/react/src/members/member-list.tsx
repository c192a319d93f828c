import type { Room } from "matrix-stores";
import { useSuspenseStore } from "matrix-stores/react";
import { useMemo, type ReactNode } from "react";
import { Avatar } from "../controls/avatar.js";
import { useDialog } from "../controls/dialog.js";
import { useVirtualRows } from "../controls/use-virtual-rows.js";
import { VirtualList } from "../controls/virtual-list.js";
import { MemberDetails } from "./member-details.js";
import { standingOf } from "./roles.js";

export function MemberList({ room }: { room: Room }): ReactNode {
  const showDialog = useDialog();
  const everyone = useSuspenseStore(room.members$);
  const members = useMemo(() => everyone.filter(({ membership }) => membership !== "leave"), [everyone]);
  const keys = useMemo(() => members.map(({ userId }) => userId), [members]);
  const { virtualizer, scrollerProps } = useVirtualRows(keys, { estimateSize: () => 48 });

  return (
    <div className="members" {...scrollerProps}>
      <VirtualList virtualizer={virtualizer} rows={members}>
        {(member, index) => (
          <button
            className="card"
            tabIndex={index === virtualizer.range?.startIndex ? 0 : -1}
            onClick={() => showDialog(member.name, <MemberDetails room={room} userId={member.userId} />)}
          >
            <Avatar id={member.userId} name={member.name} url={member.avatarUrl} size={32} />
            <bdi className="title heading">{member.name}</bdi> <span className="hint">{standingOf(member)}</span>
          </button>
        )}
      </VirtualList>
    </div>
  );
}
