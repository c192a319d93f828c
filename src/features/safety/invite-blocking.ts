import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { at } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";
import { updateAccountData } from "../account/account-data.js";
import type { ActionOptions } from "../wait-for-sync.js";

const INVITE_PERMISSION = "m.invite_permission_config";

export function invitesBlocked$(client: Client): Store<boolean> {
  return memoizeWeaklyFor(client, ["invites-blocked"], (runtime) =>
    queryStore(
      runtime,
      false,
      async (reader) => at(await reader.get("accountData", INVITE_PERMISSION), "default_action") === "block",
    ),
  );
}

/** Has the server refuse every invite with `M_INVITE_BLOCKED`. One from before Matrix 1.18 stores this and ignores it. */
export function setInvitesBlocked(client: Client, blocked: boolean, options?: ActionOptions): Promise<void> {
  return updateAccountData(
    client,
    INVITE_PERMISSION,
    (content) => ({ ...content, default_action: blocked ? "block" : undefined }),
    options,
  );
}
