import type { EventItem } from "matrix-stores";
import { useMediaUrl } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { filenameOf } from "../content.js";
import { useDialog } from "../controls/dialog.js";
import { Blurhash } from "../media/blurhash.js";
import { frameFor, THUMBNAIL } from "../media/frame.js";
import { FileCard } from "./file-card.js";

export function Picture({ item }: { item: EventItem }): ReactNode {
  const { status, url } = useMediaUrl(item, THUMBNAIL);
  const showDialog = useDialog();
  if (status === "failed") return <FileCard item={item} />;

  const name = filenameOf(item.content);
  return (
    <button
      className="picture"
      style={frameFor(item.content)}
      aria-label={`View ${name}`}
      onClick={() => showDialog(name, <FullPicture item={item} name={name} />)}
    >
      {url ? <img src={url} alt={name} /> : <Blurhash content={item.content} />}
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
