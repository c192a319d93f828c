/** @jsxImportSource preact */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { changedIn, type Frame, type Inspector } from "../inspector.js";
import { RecordingBar } from "./recording-bar.js";
import { ValueTree } from "./value-tree.js";

export function StoresView({ inspector }: { inspector: Inspector }): VNode {
  const [picked, pick] = useState<Frame>();
  const [filter, setFilter] = useState("");
  const [openId, setOpenId] = useState<string>();
  const { frames, now, secrets } = inspector;
  const index = picked ? frames.indexOf(picked) : -1;
  const frame = frames[index] ?? now;
  const changed = index > 0 ? changedIn(frame, frames[index - 1]) : undefined;
  const stores = frame.stores.filter(({ name }) => name.toLowerCase().includes(filter.toLowerCase()));
  const open = frame.stores.find(({ id }) => id === openId);

  return (
    <>
      <RecordingBar inspector={inspector} index={index} onStep={(to) => pick(frames[to])} />
      <div class="columns">
        <div class="scroll">
          <input
            type="search"
            aria-label="Filter stores"
            placeholder="Filter"
            onInput={(event) => setFilter(event.currentTarget.value)}
          />
          <table aria-label="Stores">
            <tr>
              <th>Store</th>
              <th>Subscribers</th>
              <th>Status</th>
            </tr>
            {stores.map(({ id, name, subscribers, state }) => (
              <tr key={id}>
                <td>
                  <button class="name" aria-pressed={id === openId} title={name} onClick={() => setOpenId(id)}>
                    {name}
                  </button>
                </td>
                <td>{subscribers}</td>
                <td class={state.status === "failed" ? "bad" : ""}>
                  {state.isPartial ? "partial" : state.status} {changed?.has(id) && <mark>changed</mark>}
                </td>
              </tr>
            ))}
          </table>
        </div>
        <section class="scroll" aria-label="Value" tabIndex={0}>
          {open?.state.error && <p class="bad">{secrets.text(open.state.error.message)}</p>}
          {open ? (
            <ValueTree key={open.id} name="value" value={open.state.value} secrets={secrets} startsOpen />
          ) : (
            <p>{openId ? "Nothing watched that store at this moment." : "Choose a store to see its value."}</p>
          )}
        </section>
      </div>
    </>
  );
}
