import { permissions$, setPowerLevel, type Member, type Room } from "matrix-stores";
import { useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { ActionForm } from "../controls/action-form.js";
import { Choice } from "../controls/field.js";
import { roleName, ROLES } from "./roles.js";

export function RoleForm({ room, member: { userId, powerLevel } }: { room: Room; member: Member }): ReactNode {
  const may = useStore(permissions$(room));
  const others = Object.keys(ROLES)
    .map(Number)
    .filter((level) => level !== powerLevel && may.canSetPowerLevel(userId, level));
  if (others.length === 0) return null;
  const options = Object.fromEntries([powerLevel, ...others].map((level) => [level, roleName(level)]));
  return (
    <ActionForm submit="Change role" action={(fields) => setPowerLevel(room, userId, Number(fields.get("level")))}>
      <Choice key={powerLevel} label="Role" name="level" options={options} defaultValue={powerLevel} />
    </ActionForm>
  );
}
