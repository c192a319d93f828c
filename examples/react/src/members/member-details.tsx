import type { Room } from "matrix-stores";
import { useMembers, useRoom } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Avatar } from "../controls/avatar.js";
import { MemberIdentity } from "../encryption/member-identity.js";
import { useMe } from "../use-me.js";
import { Moderation } from "./moderation.js";
import { RoleForm } from "./role-form.js";
import { standingOf } from "./roles.js";

export function MemberDetails({ room, userId }: { room: Room; userId: string }): ReactNode {
  const member = useMembers(room.id).find((one) => one.userId === userId);
  const isEncrypted = useRoom(room.id)?.encryption === "on";
  const isMe = useMe() === userId;
  if (!member) return null;
  return (
    <>
      <div className="card">
        <Avatar id={userId} name={member.name} url={member.avatarUrl} size={48} />
        <div className="heading">
          <p>{userId}</p>
          <p className="hint">{standingOf(member)}</p>
        </div>
      </div>
      {isEncrypted && !isMe && member.membership === "join" && <MemberIdentity room={room} userId={userId} />}
      {member.membership === "join" && <RoleForm room={room} member={member} />}
      {!isMe && <Moderation room={room} member={member} />}
    </>
  );
}
