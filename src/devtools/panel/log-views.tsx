/** @jsxImportSource preact */
import type { VNode } from "preact";
import type { Inspector } from "../inspector.js";
import { readWaiting } from "../outbox.js";
import { sizeOf, timeOf } from "./format.js";
import { usePolled } from "./use-polled.js";

export function SyncView({ inspector }: { inspector: Inspector }): VNode {
  const { status, error, retryAt } = inspector.runtime.sync$.get();
  const retry = retryAt === undefined ? "" : ` The next try is at ${timeOf(retryAt)}.`;
  const rows = inspector.syncs.map(({ at, kind, outcome, bytes, waited, downloaded }) => [
    timeOf(at),
    kind,
    outcome,
    sizeOf(bytes),
    `${Math.round(waited)} ms`,
    `${Math.round(downloaded)} ms`,
  ]);
  return (
    <Log name="Sync responses" columns={["Asked", "Kind", "Answer", "Size", "Waited", "Download"]} rows={rows}>
      {inspector.secrets.text(`Sync is ${status}. ${error?.message ?? ""}${retry}`)}
    </Log>
  );
}

export function OutboxView({ inspector: { runtime, secrets } }: { inspector: Inspector }): VNode {
  const { value, error } = usePolled(
    () => runtime.database.read((reader) => readWaiting(reader, runtime.sync$.get())),
    250,
  );
  const rows = (value ?? []).map(({ room, type, state, reason }) =>
    [room, type, state, reason].map((text) => secrets.text(text)),
  );
  return (
    <Log name="Outbox" columns={["Room", "Type", "State", "Why it waits"]} rows={rows}>
      {error?.message ?? (value?.length === 0 ? "Nothing is waiting to be sent." : undefined)}
    </Log>
  );
}

export function ErrorsView({ inspector: { errors } }: { inspector: Inspector }): VNode {
  return (
    <Log name="Errors" columns={["Time", "Error"]} rows={errors.map(({ at, text }) => [timeOf(at), text])}>
      {errors.length === 0 ? "errors$ has emitted nothing since the devtools were mounted." : undefined}
    </Log>
  );
}

function Log(props: { name: string; columns: string[]; rows: string[][]; children?: string }): VNode {
  return (
    <section class="scroll" aria-label={props.name} tabIndex={0}>
      {props.children && <p>{props.children}</p>}
      {props.rows.length > 0 && (
        <table>
          <tr>
            {props.columns.map((column) => (
              <th>{column}</th>
            ))}
          </tr>
          {props.rows.map((row) => (
            <tr>
              {row.map((cell) => (
                <td>
                  <bdi>{cell}</bdi>
                </td>
              ))}
            </tr>
          ))}
        </table>
      )}
    </section>
  );
}
