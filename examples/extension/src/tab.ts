/** Whether this page is in a tab. Otherwise it is the popup, which closes whenever it loses the focus. */
export const isInTab = (): boolean => location.search === "?tab";

export function openInTab(roomId = ""): Promise<unknown> {
  return chrome.tabs.create({ url: `/popup.html?tab#${encodeURIComponent(roomId)}` });
}
