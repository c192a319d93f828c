import { isPoll, type EventItem } from "matrix-stores";
import type { ReactNode } from "react";
import { Avatar, hueOf } from "../controls/avatar.js";
import { Time } from "../controls/time.js";
import { TrustNote, VerifiedMark } from "../encryption/trust.js";
import { Poll } from "../polls/poll.js";
import { useConversation } from "../room/conversation-context.js";
import { hrefTo } from "../route.js";
import { ThreadLink } from "../threads/thread-link.js";
import { Actions } from "./actions.js";
import { Body } from "./body.js";
import { EditedMark } from "./edit-history.js";
import { Quote } from "./quote.js";
import { Reactions } from "./reactions.js";
import { Receipts } from "./receipts.js";
import { SendState } from "./send-state.js";

export function Message(props: { item: EventItem; isContinued: boolean; isTarget: boolean }): ReactNode {
  const { item, isContinued } = props;
  const { room, thread, me } = useConversation();
  return (
    <article
      className="message"
      tabIndex={-1}
      data-send-state={item.sendState}
      data-continued={isContinued}
      data-mentions-me={item.mentionsMe}
      data-target={props.isTarget}
    >
      {!isContinued && <Avatar id={item.sender} name={item.senderName} url={item.senderAvatarUrl} />}
      <div className="said">
        <div className={isContinued ? "visually-hidden" : "byline"}>
          <bdi className="sender" style={hueOf(item.sender)} title={item.sender}>
            {item.senderName}
          </bdi>{" "}
          {item.trust === "verified" && item.sender !== me && <VerifiedMark />}
          <Time at={item.timestamp} />
        </div>
        {item.replyTo && <Quote quote={item.replyTo} />}
        <div className="words">
          {isPoll(item) && !item.redacted ? <Poll item={item} /> : <Body item={item} />}
          {item.edited && !item.redacted && <EditedMark eventId={item.eventId} />}
        </div>
        <TrustNote room={room} item={item} />
        <SendState item={item} />
        {item.reactions.length > 0 && <Reactions item={item} />}
        {item.thread && !thread && <ThreadLink route={{ room: room.id, thread: item.eventId }} thread={item.thread} />}
        {item.threadRoot && !thread && (
          <a className="thread-link" href={hrefTo({ room: room.id, thread: item.threadRoot })}>
            View in thread
          </a>
        )}
      </div>
      {item.readBy.length > 0 && <Receipts userIds={item.readBy} />}
      {!item.redacted && <Actions item={item} />}
    </article>
  );
}
