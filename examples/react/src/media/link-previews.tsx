import { linkPreview$, linksToPreview, type Content, type LinkPreview } from "matrix-stores";
import { useMediaUrl, useStore } from "matrix-stores/react";
import { useMemo, type ReactNode } from "react";
import { ActionForm } from "../controls/action-form.js";
import { useDialog } from "../controls/dialog.js";
import { useConversation } from "../room/conversation-context.js";
import { usePreviewChoice } from "./use-preview-choice.js";

const MOST_LINKS = 2;

export function LinkPreviews({ content }: { content: Content }): ReactNode {
  const links = useMemo(() => linksToPreview(content).slice(0, MOST_LINKS), [content]);
  return links.map((link, index) => <Preview key={link} link={link} isFirst={index === 0} />);
}

function Preview({ link, isFirst }: { link: string; isFirst: boolean }): ReactNode {
  const { room, me } = useConversation();
  const [evenIfEncrypted, choose] = usePreviewChoice(me, room.id);
  const { status, preview } = useStore(linkPreview$(room, link, { evenIfEncrypted }));
  const showDialog = useDialog();
  const ask = (): void =>
    showDialog(
      "Link previews",
      <ActionForm submit="Show previews" action={() => Promise.resolve(choose(true))}>
        <p>
          This room is encrypted. To make previews, your homeserver is told the links that are sent here. It is not told
          the rest of a message. The choice is for this room, in this browser.
        </p>
      </ActionForm>,
    );

  const hasChoice = isFirst && (status === "withheld" || evenIfEncrypted);
  return (
    (preview || hasChoice) && (
      <div className="link-preview">
        {preview && <Card link={link} preview={preview} />}
        {hasChoice && (
          <button className="quiet" onClick={evenIfEncrypted ? () => choose(false) : ask}>
            {evenIfEncrypted ? "Stop link previews" : "Show link previews"}
          </button>
        )}
      </div>
    )
  );
}

function Card({ link, preview }: { link: string; preview: LinkPreview }): ReactNode {
  const { title, description, siteName, image } = preview;
  const { url } = useMediaUrl(image?.url, { thumbnail: { width: 160, height: 160 } });
  // A page can call itself anything, so its real host is shown too.
  const { host } = new URL(link);
  return (
    <a href={link} target="_blank" rel="noreferrer">
      {image && <span className="image">{url && <img src={url} alt={image.alt ?? ""} />}</span>}
      <span className="about">
        <span className="excerpt">
          {host}
          {siteName && (
            <>
              {" · "}
              <bdi>{siteName}</bdi>
            </>
          )}
        </span>
        <strong className="title" dir="auto">
          {title}
        </strong>
        <span className="description" dir="auto">
          {description}
        </span>
      </span>
    </a>
  );
}
