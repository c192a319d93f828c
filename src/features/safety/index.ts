export { isUserLocked, isUserSuspended, setUserLocked, setUserSuspended } from "./account-moderation.js";
export { ignoredUsers$, ignoreUser, unignoreUser } from "./ignoring.js";
export { invitesBlocked$, setInvitesBlocked } from "./invite-blocking.js";
export { reportEvent, reportRoom, reportUser, type ReportOptions } from "./reporting.js";
