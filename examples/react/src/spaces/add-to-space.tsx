import { addToSpace, filteredRooms$ } from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { ActionForm, typed } from "../controls/action-form.js";
import { Choice } from "../controls/field.js";

export function AddToSpace({ roomId }: { roomId: string }): ReactNode {
  const client = useClient();
  const spaces = useStore(filteredRooms$(client, { isSpace: true, membership: "join", sort: "name" }));
  const options = spaces.filter(({ id }) => id !== roomId).map(({ id, name }) => [id, name] as const);
  if (options.length === 0) return <p>There is no space to add it to. Make one from “Create or join”.</p>;
  return (
    <ActionForm submit="Add" action={(fields) => addToSpace(client.room(typed(fields, "space") ?? ""), roomId)}>
      <Choice label="Space" name="space" options={Object.fromEntries(options)} />
    </ActionForm>
  );
}
