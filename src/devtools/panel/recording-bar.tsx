/** @jsxImportSource preact */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Recording } from "../../testing/recording.js";
import type { Inspector } from "../inspector.js";
import { timeOf } from "./format.js";

/** `index` is the frame that is shown, or -1 for the present. */
export function RecordingBar(props: { inspector: Inspector; index: number; onStep: (index: number) => void }): VNode {
  const { inspector, index, onStep } = props;
  const { frames, recorder, isRecording } = inspector;
  const [withText, setWithText] = useState(false);
  const frame = frames[index];
  // The present comes after the last frame.
  const place = frame ? index : frames.length;

  return (
    <div class="bar">
      <button class={isRecording ? "bad" : ""} onClick={() => inspector.setRecording(!isRecording)}>
        {isRecording ? "Stop recording" : "Record"}
      </button>
      {recorder && (
        <>
          <button aria-disabled={place === 0} onClick={() => onStep(Math.max(place - 1, 0))}>
            Step back
          </button>
          <input
            type="range"
            aria-label="Step"
            max={frames.length}
            value={place}
            onInput={(event) => onStep(event.currentTarget.valueAsNumber)}
          />
          <button aria-disabled={!frame} onClick={() => onStep(place + 1)}>
            Step forward
          </button>
          <span>
            {frame
              ? `Step ${index + 1} of ${frames.length}, ${timeOf(frame.at)}`
              : `Live, after ${frames.length} steps`}
          </span>
          <label class="end">
            <input type="checkbox" checked={withText} onChange={() => setWithText(!withText)} /> With message text
          </label>
          <button onClick={() => download(recorder.export(withText))}>Export</button>
        </>
      )}
    </div>
  );
}

function download(recording: Recording): void {
  const href = URL.createObjectURL(new Blob([JSON.stringify(recording)], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: "matrix-stores-recording.json" }).click();
  // A browser may start the download in a later task.
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}
