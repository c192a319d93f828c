import { openDirectChat } from "matrix-stores";
import { useClient } from "matrix-stores/react";
import type { ReactNode } from "react";
import { ActionForm, typed } from "../controls/action-form.js";
import { Field, UserIdField } from "../controls/field.js";
import { goTo } from "../route.js";

export function NewDirectChat(): ReactNode {
  const client = useClient();

  async function open(fields: FormData): Promise<void> {
    const room = await openDirectChat(client, typed(fields, "user") ?? "", { encrypted: fields.has("encrypted") });
    goTo({ room: room.id });
  }

  return (
    <ActionForm submit="Start chat" action={open}>
      <UserIdField />
      <Field label="Encrypt messages" name="encrypted" type="checkbox" defaultChecked />
      <p className="hint">If you already have a chat with them, that one opens as it is.</p>
    </ActionForm>
  );
}
