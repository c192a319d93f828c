export type { SyncStatus } from "./context.js";
export type { Member } from "./member-list.js";
export type { ListPaging, PagedList } from "./paged-list.js";
export type { MessagePreview, RoomSummary } from "./room-summary.js";
export type * from "./timeline/item.js";
export type { Paging } from "./timeline/pager.js";
export type { Changed, MembershipAction, StateChange } from "./timeline/state-change.js";
export type { Timeline } from "./timeline/timeline.js";
export type { TimelineOptions } from "./timeline/window.js";
