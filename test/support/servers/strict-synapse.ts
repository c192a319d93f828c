import { randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startMailbox, type Mailbox } from "./mailbox.js";
import { startSynapse } from "./synapse.js";
import { apiOf, registerAdmin } from "../bare-api/users.js";

export interface StrictSynapse {
  url: string;
  mailbox: Mailbox;
  /** Of an application service that owns the users whose names start with `bridge-`. */
  asToken: string;
  /** Calls Synapse's admin API. `path` is relative to `/_synapse/admin`. */
  admin: (method: string, path: string, body?: object) => Promise<Record<string, string>>;
  /** Makes an account through the admin API, which takes `more` too. */
  addUser: (more?: object) => Promise<{ homeserver: string; user: string; password: string }>;
  stop: () => Promise<void>;
}

export const unique = (prefix: string): string => `${prefix}-${randomBytes(4).toString("hex")}`;

/** A Synapse whose access tokens last two seconds, and which wants a token and terms to register. Guests may come. */
export async function startStrictSynapse(): Promise<StrictSynapse> {
  const [secret, asToken] = [unique("secret"), unique("as-token")];
  const folder = mkdtempSync(join(tmpdir(), "strict-synapse-"));
  const namespaces = { users: [{ exclusive: true, regex: "@bridge-.*:localhost" }] };
  const service = { id: "bridge", url: null, as_token: asToken, hs_token: secret, sender_localpart: "bridge" };
  writeFileSync(join(folder, "bridge.yaml"), JSON.stringify({ ...service, namespaces }));
  mkdirSync(join(folder, "terms"));
  const mailbox = await startMailbox();
  const cleanUp = (): void => (mailbox.stop(), rmSync(folder, { recursive: true }));
  const { url, stop } = await startSynapse({
    refreshable_access_token_lifetime: "2s",
    registration_shared_secret: secret,
    registration_requires_token: true,
    user_consent: { template_dir: join(folder, "terms"), version: "1.0", require_at_registration: true },
    form_secret: secret,
    email: { smtp_host: "127.0.0.1", smtp_port: mailbox.port, enable_tls: false, notif_from: "synapse@localhost" },
    allow_guest_access: true,
    server_notices: { system_mxid_localpart: "notices", auto_join: true },
    login_via_existing_session: { enabled: true },
    app_service_config_files: [join(folder, "bridge.yaml")],
  }).catch((error: unknown) => {
    cleanUp();
    throw error;
  });

  const admin = apiOf(url, await registerAdmin(url, secret), "/_synapse/admin");
  const addUser: StrictSynapse["addUser"] = async (more) => {
    const [user, password] = [`@${unique("user")}:localhost`, unique("password")];
    await admin("PUT", `/v2/users/${user}`, { password, ...more });
    return { homeserver: url, user, password };
  };
  return { url, mailbox, asToken, admin, addUser, stop: () => stop().finally(cleanUp) };
}
