import type { Client, RoomEvent } from "matrix-stores";

/** A notification has its room's ID, so a later mention there replaces it, and a click knows what to open. */
export function notifyOfMentions(client: Client): void {
  client.events$.subscribe(({ roomId, event }) => {
    const session = client.session$.get();
    const room = client.rooms$.get().find(({ id }) => id === roomId);
    const { body } = event.content;
    // The server's count leaves out what is read already, and an @room from someone who may not use it.
    if (session.status !== "signed-in" || !room?.highlightCount || typeof body !== "string") return;
    if (!mentions(event, session.userId)) return;
    const sender = room.preview?.sender === event.sender ? room.preview.senderName : event.sender;
    const message = `${sender}: ${body}`;
    void chrome.notifications.create(roomId, { type: "basic", iconUrl: "/icon.png", title: room.name, message });
  });

  chrome.notifications.onClicked.addListener((id) => {
    void chrome.notifications.clear(id);
    void chrome.tabs.create({ url: `/popup.html#${encodeURIComponent(id)}` });
  });
}

function mentions({ sender, content }: RoomEvent, userId: string): boolean {
  const { user_ids: userIds, room } = (content["m.mentions"] ?? {}) as Record<string, unknown>;
  return sender !== userId && (room === true || (Array.isArray(userIds) && userIds.includes(userId)));
}
