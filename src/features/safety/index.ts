export { isUserLocked, isUserSuspended, setUserLocked, setUserSuspended } from "./account-moderation.js";
export { ignoredUsers$, ignoreUser, unignoreUser } from "./ignoring.js";
export { invitesBlocked$, setInvitesBlocked } from "./invite-blocking.js";
export {
  applyPolicyLists,
  policyLists$,
  policyRules$,
  subscribeToPolicyList,
  unsubscribeFromPolicyList,
} from "./policy-lists.js";
export { addPolicyRule, matchPolicyRules, removePolicyRule, type PolicyRule } from "./policy-rules.js";
export { reportEvent, reportRoom, reportUser, type ReportOptions } from "./reporting.js";
