import { locationOf, voiceMessageOf, type Content, type EventItem } from "matrix-stores";
import type { ReactNode } from "react";
import { excerpt, isAttachment, isVerificationRequest, textAt, writtenText } from "../content.js";
import { LinkPreviews } from "../media/link-previews.js";
import { LocationCard } from "../media/location-card.js";
import { Video } from "../media/video.js";
import { VoicePlayer } from "../media/voice-player.js";
import { FileCard } from "./file-card.js";
import { Html } from "./html.js";
import { Picture } from "./picture.js";

/** Punctuation at the end belongs to the sentence. */
const LINK = /(https?:\/\/[^\s<>]*[^\s<>.,:;!?'")\]])/;

export function Body({ item }: { item: EventItem }): ReactNode {
  const { type, content } = item;
  if (item.redacted || type === "m.room.encrypted" || isVerificationRequest(content))
    return <p className="absent">{excerpt(item)}</p>;
  if (type === "m.sticker") return <Picture item={item} />;
  const location = locationOf(content);
  if (location) return <LocationCard location={location} />;
  return (
    <>
      {isAttachment(content) && <Attachment item={item} />}
      {content.msgtype === "m.emote" && <em>{item.senderName}</em>}
      <Text content={content} />
      <LinkPreviews content={content} />
    </>
  );
}

function Attachment({ item }: { item: EventItem }): ReactNode {
  const { content } = item;
  if (content.msgtype === "m.image") return <Picture item={item} />;
  if (content.msgtype === "m.video") return <Video item={item} />;
  const voice = voiceMessageOf(content);
  return voice ? <VoicePlayer item={item} voice={voice} /> : <FileCard item={item} />;
}

export function Text({ content }: { content: Content }): ReactNode {
  const text = writtenText(content);
  const html = content.format === "org.matrix.custom.html" && textAt(content, "formatted_body");
  if (html) return <Html html={html} msgtype={textAt(content, "msgtype")} />;
  return (
    text && (
      <p className="text" dir="auto" data-msgtype={textAt(content, "msgtype")}>
        {text.split(LINK).map((part, index) =>
          index % 2 === 0 ? (
            part
          ) : (
            <a key={index} href={part} target="_blank" rel="noreferrer">
              {part}
            </a>
          ),
        )}
      </p>
    )
  );
}
