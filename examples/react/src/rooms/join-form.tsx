import { joinRoom, knock, MatrixError, previewRoom, UnsupportedError, type RoomPreview } from "matrix-stores";
import { useClient } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { ActionForm } from "../controls/action-form.js";
import { Field } from "../controls/field.js";
import { goTo } from "../route.js";
import { PreviewCard } from "./preview-card.js";

export function JoinForm(): ReactNode {
  const client = useClient();
  const [text, setText] = useState("");
  const [found, setFound] = useState<{ target: string; preview?: RoomPreview }>();
  const target = text.trim();
  const isFound = found?.target === target;
  const preview = isFound ? found.preview : undefined;
  const mustKnock = preview?.joinRule === "knock" && preview.membership !== "invite" && preview.membership !== "join";

  async function lookUp(): Promise<void> {
    setFound({ target, preview: await previewRoom(client, target).catch(unlessHidden) });
  }

  async function enter(): Promise<void> {
    goTo({ room: (await (mustKnock ? knock : joinRoom)(client, target)).id });
  }

  const step = isFound
    ? { submit: mustKnock ? "Ask to join" : "Join", action: enter }
    : { submit: "Look up", action: lookUp, staysOpen: true };
  return (
    <ActionForm {...step}>
      <Field
        label="Address, ID or link"
        required
        placeholder="#lobby:example.org"
        autoCapitalize="none"
        value={text}
        onChange={(event) => setText(event.target.value)}
      />
      <div aria-live="polite">
        {preview && <PreviewCard room={preview} />}
        {isFound && !preview && <p className="hint">There is no preview. The room may be private, or not exist.</p>}
      </div>
    </ActionForm>
  );
}

/** A room that the server will not describe may still let the user in. */
function unlessHidden(error: unknown): undefined {
  if (error instanceof MatrixError || error instanceof UnsupportedError) return undefined;
  throw error;
}
