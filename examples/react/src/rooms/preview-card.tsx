import type { RoomPreview } from "matrix-stores";
import type { ReactNode } from "react";
import { Avatar } from "../controls/avatar.js";

type Described = Pick<RoomPreview, "id"> & Partial<RoomPreview>;

export function PreviewCard({ room, children }: { room: Described; children?: ReactNode }): ReactNode {
  const { id, memberCount, topic } = room;
  const name = room.name ?? room.alias ?? id;
  const size = memberCount === 1 ? "1 member" : memberCount && `${memberCount} members`;
  return (
    <div className="card">
      <Avatar id={id} name={name} url={room.avatarUrl} size={40} />
      <div className="heading">
        <strong className="title">{name}</strong>
        <p className="excerpt" title={topic}>
          {[room.isSpace && "Space", size, topic].filter(Boolean).join(" · ")}
        </p>
      </div>
      {children}
    </div>
  );
}
