// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { PushCondition, PushRule, PushRuleset } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/pushrules/`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3pushrules
 */
export function getPushRules(): Call<GetPushRulesResponse> {
  return { method: "GET", path: "/_matrix/client/v3/pushrules/" };
}

/**
 * `GET /_matrix/client/v3/pushrules/global/`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3pushrulesglobal
 */
export function getPushRulesGlobal(): Call<PushRuleset> {
  return { method: "GET", path: "/_matrix/client/v3/pushrules/global/" };
}

/**
 * `GET /_matrix/client/v3/pushrules/global/{kind}/{ruleId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3pushrulesglobalkindruleid
 */
export function getPushRule(params: GetPushRuleParams): Call<PushRule> {
  return { method: "GET", path: path`/_matrix/client/v3/pushrules/global/${params.kind}/${params.ruleId}` };
}

/**
 * `DELETE /_matrix/client/v3/pushrules/global/{kind}/{ruleId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#delete_matrixclientv3pushrulesglobalkindruleid
 */
export function deletePushRule(params: DeletePushRuleParams): Call<Record<string, unknown>> {
  return { method: "DELETE", path: path`/_matrix/client/v3/pushrules/global/${params.kind}/${params.ruleId}` };
}

/**
 * `PUT /_matrix/client/v3/pushrules/global/{kind}/{ruleId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3pushrulesglobalkindruleid
 */
export function setPushRule(params: SetPushRuleParams): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/pushrules/global/${params.kind}/${params.ruleId}`,
    query: { before: params.before, after: params.after },
    body: params.body,
  };
}

/**
 * `GET /_matrix/client/v3/pushrules/global/{kind}/{ruleId}/enabled`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3pushrulesglobalkindruleidenabled
 */
export function isPushRuleEnabled(params: IsPushRuleEnabledParams): Call<IsPushRuleEnabledResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/pushrules/global/${params.kind}/${params.ruleId}/enabled` };
}

/**
 * `PUT /_matrix/client/v3/pushrules/global/{kind}/{ruleId}/enabled`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3pushrulesglobalkindruleidenabled
 */
export function setPushRuleEnabled(params: SetPushRuleEnabledParams): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/pushrules/global/${params.kind}/${params.ruleId}/enabled`,
    body: params.body,
  };
}

/**
 * `GET /_matrix/client/v3/pushrules/global/{kind}/{ruleId}/actions`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3pushrulesglobalkindruleidactions
 */
export function getPushRuleActions(params: GetPushRuleActionsParams): Call<GetPushRuleActionsResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/pushrules/global/${params.kind}/${params.ruleId}/actions` };
}

/**
 * `PUT /_matrix/client/v3/pushrules/global/{kind}/{ruleId}/actions`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3pushrulesglobalkindruleidactions
 */
export function setPushRuleActions(params: SetPushRuleActionsParams): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/pushrules/global/${params.kind}/${params.ruleId}/actions`,
    body: params.body,
  };
}

export type GetPushRulesResponse = {
  global: PushRuleset;
};

export type GetPushRuleParams = {
  kind: "override" | "underride" | "sender" | "room" | "content";
  ruleId: string;
};

export type DeletePushRuleParams = {
  kind: "override" | "underride" | "sender" | "room" | "content";
  ruleId: string;
};

export type SetPushRuleParams = {
  kind: "override" | "underride" | "sender" | "room" | "content";
  ruleId: string;
  before?: string;
  after?: string;
  body: SetPushRuleRequest;
};

export type SetPushRuleRequest = {
  actions: (string | Record<string, unknown>)[];
  conditions?: PushCondition[];
  pattern?: string;
};

export type IsPushRuleEnabledParams = {
  kind: "override" | "underride" | "sender" | "room" | "content";
  ruleId: string;
};

export type IsPushRuleEnabledResponse = {
  enabled: boolean;
};

export type SetPushRuleEnabledParams = {
  kind: "override" | "underride" | "sender" | "room" | "content";
  ruleId: string;
  body: SetPushRuleEnabledRequest;
};

export type SetPushRuleEnabledRequest = {
  enabled: boolean;
};

export type GetPushRuleActionsParams = {
  kind: "override" | "underride" | "sender" | "room" | "content";
  ruleId: string;
};

export type GetPushRuleActionsResponse = {
  actions: (string | Record<string, unknown>)[];
};

export type SetPushRuleActionsParams = {
  kind: "override" | "underride" | "sender" | "room" | "content";
  ruleId: string;
  body: SetPushRuleActionsRequest;
};

export type SetPushRuleActionsRequest = {
  actions: (string | Record<string, unknown>)[];
};
