import { Pause, Play } from "lucide-react";
import type { EventItem, VoiceMessage } from "matrix-stores";
import { useMediaUrl } from "matrix-stores/react";
import { useRef, useState, type ReactNode } from "react";
import { IconButton } from "../controls/icon-button.js";
import { FileCard } from "../message/file-card.js";
import { clock } from "./clock.js";

const BARS = 40;

/** Nothing is downloaded until it is played. */
export function VoicePlayer({ item, voice }: { item: EventItem; voice: VoiceMessage }): ReactNode {
  const [state, setState] = useState<"untouched" | "playing" | "paused" | "unplayable">("untouched");
  const [position, setPosition] = useState(0);
  const [measured, setMeasured] = useState(0);
  const audio = useRef<HTMLAudioElement>(null);
  const { url, error } = useMediaUrl(state === "untouched" ? undefined : item);
  const duration = voice.duration ?? (Number.isFinite(measured) ? measured : 0);
  const isPlaying = state === "playing";

  if (error || state === "unplayable")
    return <FileCard item={item} problem={error?.message ?? "This browser cannot play the recording."} />;

  function play(): void {
    setState("playing");
    audio.current?.play().catch(() => setState((now) => (now === "playing" ? "paused" : now)));
  }

  function pause(): void {
    setState("paused");
    audio.current?.pause();
  }

  function seek(ms: number): void {
    setPosition(ms);
    if (audio.current) audio.current.currentTime = ms / 1000;
  }

  return (
    <div className="voice" role="group" aria-label="Voice message">
      <IconButton
        icon={isPlaying ? Pause : Play}
        label={isPlaying ? "Pause" : "Play"}
        onClick={isPlaying ? pause : play}
      />
      <div className="waveform">
        {barsOf(voice.waveform).map((level, index) => (
          <span key={index} style={{ height: `${level * 100}%` }} data-played={index / BARS < position / duration} />
        ))}
        <input
          type="range"
          aria-label="Position"
          aria-valuetext={`${clock(position)} of ${clock(duration)}`}
          max={duration}
          step="any"
          value={position}
          onChange={({ target }) => seek(target.valueAsNumber)}
        />
      </div>
      <span className="clock">{clock(position || duration)}</span>
      {url && (
        <audio
          ref={audio}
          src={url}
          onLoadedMetadata={() => {
            if (position > 0) seek(position);
            if (isPlaying) play();
          }}
          onDurationChange={({ currentTarget }) => setMeasured(currentTarget.duration * 1000)}
          onTimeUpdate={({ currentTarget }) => setPosition(currentTarget.currentTime * 1000)}
          onPlay={() => setState("playing")}
          onPause={() => setState("paused")}
          onEnded={() => seek(0)}
          onError={() => setState("unplayable")}
        />
      )}
    </div>
  );
}

function barsOf(waveform: readonly number[]): number[] {
  const step = waveform.length / BARS;
  return Array.from({ length: BARS }, (_, bar) =>
    Math.max(0, ...waveform.slice(Math.floor(bar * step), Math.ceil((bar + 1) * step))),
  );
}
