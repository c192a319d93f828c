import { Download, FileText, Play } from "lucide-react";
import { downloadMedia, type EventItem } from "matrix-stores";
import { useAction, useClient, useMediaUrl } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { Alert } from "../alert.js";
import { filenameOf, sizeAt } from "../content.js";
import { IconButton } from "../controls/icon-button.js";

/** Nothing is downloaded until it is asked for. */
export function FileCard({ item }: { item: EventItem }): ReactNode {
  const client = useClient();
  const { run, pending, error } = useAction(save);
  const [isPlaying, setPlaying] = useState(false);
  const media = useMediaUrl(isPlaying ? item : undefined);
  const { msgtype } = item.content;
  const Player = msgtype === "m.video" ? "video" : msgtype === "m.audio" ? "audio" : undefined;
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
        {Player && (
          <IconButton icon={Play} label={`Play ${name}`} disabled={isPlaying} onClick={() => setPlaying(true)} />
        )}
        <IconButton icon={Download} label={`Download ${name}`} disabled={pending} onClick={() => run()} />
      </div>
      {Player && media.url && <Player src={media.url} controls autoPlay />}
      <Alert message={(error ?? media.error)?.message} />
    </div>
  );
}

function sizeInWords(bytes: number): string {
  if (bytes < 1e3) return `${bytes} B`;
  return bytes < 1e6 ? `${Math.round(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
