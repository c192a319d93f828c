import { notifications$, type Client } from "matrix-stores";

/** A notification has its room's ID, so a later mention there replaces it, and a click knows what to open. */
export function notifyOfMentions(client: Client): void {
  notifications$(client).subscribe(({ roomId, roomName, senderName, body, highlight }) => {
    if (!highlight || body === undefined) return;
    const message = `${senderName}: ${body}`;
    void chrome.notifications.create(roomId, { type: "basic", iconUrl: "/icon.png", title: roomName, message });
  });

  chrome.notifications.onClicked.addListener((id) => {
    void chrome.notifications.clear(id);
    void chrome.tabs.create({ url: `/popup.html#${encodeURIComponent(id)}` });
  });
}
