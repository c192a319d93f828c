import { getWellknownSupport } from "../../api/index.js";
import { parseAddress, webUrl } from "../../auth/address.js";
import type { ServerOptions } from "../../auth/server.js";
import { probe } from "../../auth/well-known.js";
import type { Client } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { MatrixError } from "../../http/errors.js";
import { isUserId } from "../../protocol/identifier-grammar.js";
import { arrayAt, at, compact, stringAt } from "../../protocol/json.js";
import { asAccount } from "./reauthentication.js";

export interface SupportContact {
  /** `m.role.admin`, `m.role.security`, or one of the server's own. */
  readonly role: string;
  readonly userId?: string;
  readonly email?: string;
}

export interface SupportContacts {
  readonly contacts: readonly SupportContact[];
  readonly supportPage?: string;
}

/**
 * Whom to ask for help: at the client's server, or at a server name, for someone who cannot sign in.
 * Empty if the server publishes none.
 */
export async function fetchSupportContacts(
  server: Client | string,
  options: ServerOptions = {},
): Promise<SupportContacts> {
  if (typeof server !== "string") {
    const { network } = runtimeOf(server);
    // The support file is on the server name in the user's ID, which need not be the homeserver's host.
    return asAccount(server, options.signal, ({ session }, signal) =>
      fetchSupportContacts(session.userId, { ...options, fetch: network.fetch(options.fetch), signal }),
    );
  }
  const { origin } = parseAddress(server, options.allowHttp);
  const answer = await probe(origin, getWellknownSupport(), options).catch((error: unknown) => {
    if (!(error instanceof MatrixError) || error.status !== 404) throw error;
  });
  return compact({
    contacts: arrayAt(answer, "contacts").flatMap(readContact),
    supportPage: webUrl(stringAt(answer, "support_page"))?.href,
  });
}

function readContact(entry: unknown): SupportContact | [] {
  const [role, named, email] = [stringAt(entry, "role"), at(entry, "matrix_id"), stringAt(entry, "email_address")];
  const userId = isUserId(named) ? named : undefined;
  return role && (userId ?? email) ? compact({ role, userId, email }) : [];
}
