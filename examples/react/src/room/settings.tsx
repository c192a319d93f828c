import {
  enableEncryption,
  notificationMode$,
  permissions$,
  setJoinRule,
  setNotificationMode,
  setRoomAvatar,
  setRoomName,
  setRoomTopic,
  type JoinRule,
  type NotificationMode,
  type RoomSummary,
} from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { textAt } from "../content.js";
import { ActionForm } from "../controls/action-form.js";
import { Choice, Field } from "../controls/field.js";

const JOIN_RULES = { invite: "Only those invited", knock: "Anyone can ask", public: "Anyone" } satisfies Partial<
  Record<JoinRule, string>
>;
const MODES: Record<NotificationMode, string> = {
  default: "As for the account",
  all: "Every message",
  mentions: "Mentions and keywords",
  mute: "Nothing",
};

/** Only what the user has touched is saved, so that the rest follows, and never undoes, what others change. */
interface Edits {
  name?: string;
  topic?: string;
  avatar?: File;
  rule?: JoinRule;
  mode?: NotificationMode;
  encrypt?: boolean;
}

export function RoomSettings({ summary }: { summary: RoomSummary }): ReactNode {
  const room = useClient().room(summary.id);
  const may = useStore(permissions$(room));
  const name = textAt(useStore(room.state$("m.room.name"))?.content, "name") ?? "";
  const rule = textAt(useStore(room.state$("m.room.join_rules"))?.content, "join_rule") ?? "invite";
  const mode = useStore(notificationMode$(room));
  const [edits, setEdits] = useState<Edits>({});
  const [saved, setSaved] = useState<Edits>();
  const edit = (more: Edits): void => setEdits({ ...edits, ...more });
  const isEncrypted = summary.encryption === "on";

  async function save(): Promise<void> {
    if (edits.name !== undefined) await setRoomName(room, edits.name.trim());
    if (edits.topic !== undefined) await setRoomTopic(room, edits.topic.trim());
    if (edits.avatar) await setRoomAvatar(room, edits.avatar);
    if (edits.rule && edits.rule !== rule) await setJoinRule(room, edits.rule);
    if (edits.mode) await setNotificationMode(room, edits.mode);
    if (edits.encrypt) await enableEncryption(room);
    const none = {};
    setEdits((since) => (since === edits ? none : since));
    setSaved(none);
  }

  return (
    <div className="pane-body">
      <ActionForm submit="Save" action={save}>
        <Field
          label="Name"
          disabled={!may.canSetState("m.room.name")}
          value={edits.name ?? name}
          onChange={({ target }) => edit({ name: target.value })}
        />
        <Field
          label="Topic"
          disabled={!may.canSetState("m.room.topic")}
          value={edits.topic ?? summary.topic ?? ""}
          onChange={({ target }) => edit({ topic: target.value })}
        />
        <Field
          key={summary.avatarUrl}
          label="Picture"
          type="file"
          accept="image/*"
          disabled={!may.canSetState("m.room.avatar")}
          onChange={({ target }) => edit({ avatar: target.files?.[0] })}
        />
        <Choice
          label="Who can join"
          options={{ [rule]: "As set in another app", ...JOIN_RULES }}
          disabled={!may.canSetState("m.room.join_rules")}
          value={edits.rule ?? rule}
          onChange={({ target }) => edit({ rule: target.value as JoinRule })}
        />
        {!summary.isSpace && (
          <>
            <Choice
              label="Notify me of"
              options={MODES}
              value={edits.mode ?? mode}
              onChange={({ target }) => edit({ mode: target.value as NotificationMode })}
            />
            <Field
              label="Encrypt messages (cannot be undone)"
              type="checkbox"
              disabled={isEncrypted || !may.canSetState("m.room.encryption")}
              checked={isEncrypted || edits.encrypt === true}
              onChange={({ target }) => edit({ encrypt: target.checked })}
            />
          </>
        )}
      </ActionForm>
      <p role="status">{saved === edits && "Saved."}</p>
      <p className="hint">Room ID: {room.id}</p>
    </div>
  );
}
