import type { EventItem } from "matrix-stores";
import { useMediaUrl } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { filenameOf, sizeAt } from "../content.js";
import { useDialog } from "../controls/dialog.js";
import { FileCard } from "./file-card.js";

const [MOST_WIDTH, MOST_HEIGHT] = [360, 240];

export function Picture({ item }: { item: EventItem }): ReactNode {
  const { status, url } = useMediaUrl(item, { thumbnail: { width: 800, height: 600 } });
  const showDialog = useDialog();
  if (status === "failed") return <FileCard item={item} />;

  const name = filenameOf(item.content);
  // The space is taken before the picture arrives, so the timeline does not move when it does.
  const width = sizeAt(item.content, "info", "w") ?? MOST_WIDTH;
  const height = sizeAt(item.content, "info", "h") ?? MOST_HEIGHT;
  const scale = Math.min(1, MOST_WIDTH / width, MOST_HEIGHT / height);
  return (
    <button
      className="picture"
      style={{ width: width * scale, aspectRatio: width / height, maxHeight: MOST_HEIGHT }}
      aria-label={`View ${name}`}
      onClick={() => showDialog(name, <FullPicture item={item} name={name} />)}
    >
      {url && <img src={url} alt={name} />}
    </button>
  );
}

function FullPicture({ item, name }: { item: EventItem; name: string }): ReactNode {
  const { url, error } = useMediaUrl(item);
  if (error) return <Alert message={error.message} />;
  if (!url) return <span className="spinner" role="img" aria-label="Loading" />;
  return (
    <>
      <img className="full-picture" src={url} alt={name} />
      <a href={url} download={name}>
        Download
      </a>
    </>
  );
}
