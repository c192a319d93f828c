import { notifications$, type Client } from "matrix-stores";
import { verifications$ } from "matrix-stores/crypto";
import { distinctUntilChanged, map } from "rxjs";
import { openInTab } from "./tab.js";

const VERIFICATION = "verification";

export function showNotifications(client: Client): void {
  // A mention has its room's ID, so a later one there replaces it, and a click knows what to open.
  notifications$(client).subscribe(({ roomId, roomName, senderName, body, highlight }) => {
    if (highlight && body !== undefined) notify(roomId, roomName, `${senderName}: ${body}`);
  });

  verifications$(client)
    .pipe(
      map((all) => all.find(({ phase }) => phase === "incoming")),
      distinctUntilChanged((a, b) => a?.id === b?.id),
    )
    .subscribe((request) => {
      if (!request) return void chrome.notifications.clear(VERIFICATION);
      const who = request.isSelf ? "A device on your account" : request.userId;
      notify(VERIFICATION, "Verification request", `${who} asks to verify.`);
    });

  chrome.notifications.onClicked.addListener((id) => {
    void chrome.notifications.clear(id);
    void openInTab(id.startsWith("!") ? id : "");
  });
}

export function notify(id: string, title: string, message: string): void {
  void chrome.notifications.create(id, { type: "basic", iconUrl: "/icon.png", title, message });
}
