import { ban, invite, kick, permissions$, unban, type Member, type Room } from "matrix-stores";
import { useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { ActionForm, typed } from "../controls/action-form.js";
import { useDialog } from "../controls/dialog.js";
import { Field } from "../controls/field.js";

/** What the user may do to a member. Each asks for a reason first. */
export function Moderation({ room, member }: { room: Room; member: Member }): ReactNode {
  const showDialog = useDialog();
  const may = useStore(permissions$(room));

  function offer(label: string, change: typeof kick): ReactNode {
    const form = (
      <ActionForm
        submit={label}
        isDangerous={change === kick || change === ban}
        action={(fields) => change(room, member.userId, { reason: typed(fields, "reason") })}
      >
        <Field label="Reason (optional, and not encrypted)" name="reason" />
      </ActionForm>
    );
    return <button onClick={() => showDialog(`${label}: ${member.name}`, form)}>{label}</button>;
  }

  return (
    <div className="buttons">
      {member.membership === "knock" && may.canInvite(member) && offer("Let in", invite)}
      {may.canKick(member) && offer("Remove", kick)}
      {member.membership !== "ban" && may.canBan(member) && offer("Ban", ban)}
      {may.canUnban(member) && offer("Lift ban", unban)}
    </div>
  );
}
