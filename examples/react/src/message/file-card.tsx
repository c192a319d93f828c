import { Download, FileText, Play } from "lucide-react";
import { downloadMedia, type EventItem } from "matrix-stores";
import { useAction, useClient, useMediaUrl } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { Alert } from "../alert.js";
import { filenameOf, sizeAt } from "../content.js";
import { IconButton } from "../controls/icon-button.js";

/** Nothing is downloaded until it is asked for. `problem` says why the file is not shown in a better way. */
export function FileCard({ item, problem }: { item: EventItem; problem?: string }): ReactNode {
  const client = useClient();
  const { run, pending, error } = useAction(save);
  const [isPlaying, setPlaying] = useState(false);
  const media = useMediaUrl(isPlaying ? item : undefined);
  const isPlayable = item.content.msgtype === "m.audio" && problem === undefined;
  const name = filenameOf(item.content);
  const size = sizeAt(item.content, "info", "size");

  async function save(): Promise<void> {
    const href = URL.createObjectURL(await downloadMedia(client, item));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    URL.revokeObjectURL(href);
  }

  return (
    <div className="attachment">
      <div className="file">
        <FileText size={24} />
        <span className="excerpt">
          <strong>{name}</strong> {size && sizeInWords(size)}
        </span>
        {isPlayable && (
          <IconButton icon={Play} label={`Play ${name}`} disabled={isPlaying} onClick={() => setPlaying(true)} />
        )}
        <IconButton icon={Download} label={`Download ${name}`} disabled={pending} onClick={() => run()} />
      </div>
      {media.url && <audio src={media.url} controls autoPlay />}
      <Alert message={(error ?? media.error)?.message ?? problem} />
    </div>
  );
}

function sizeInWords(bytes: number): string {
  if (bytes < 1e3) return `${bytes} B`;
  return bytes < 1e6 ? `${Math.round(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
