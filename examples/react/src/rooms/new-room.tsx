import { createRoom, createSpace } from "matrix-stores";
import { useClient } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { ActionForm, typed } from "../controls/action-form.js";
import { Field } from "../controls/field.js";
import { goTo } from "../route.js";

export function NewRoom({ isSpace = false }: { isSpace?: boolean }): ReactNode {
  const client = useClient();
  const [isPublic, setPublic] = useState(false);

  async function create(fields: FormData): Promise<void> {
    const room = await (isSpace ? createSpace : createRoom)(client, {
      name: typed(fields, "name"),
      topic: typed(fields, "topic"),
      alias: typed(fields, "alias"),
      preset: isPublic ? "public_chat" : "private_chat",
      encrypted: fields.has("encrypted"),
    });
    goTo({ room: room.id });
  }

  return (
    <ActionForm submit="Create" action={create}>
      <Field label="Name" name="name" required />
      <Field label="Topic (optional)" name="topic" />
      {!isSpace && <Field label="Encrypt messages" name="encrypted" type="checkbox" defaultChecked />}
      <Field label="Anyone can join" type="checkbox" onChange={(event) => setPublic(event.target.checked)} />
      {isPublic && <Field label="Address (optional)" name="alias" placeholder="lobby" autoCapitalize="none" />}
    </ActionForm>
  );
}
