import type { UserIdentifier } from "../../api/index.js";
import { linkedUser } from "../address.js";
import type { Session } from "../session.js";
import { resolveHomeserver } from "../well-known.js";
import { logIn, type LoginOptions } from "./login.js";

export type PasswordLogin = LoginOptions & { readonly password: string } & (
    | { /** A localpart, a whole user ID, or a link to the user. */ readonly user: string }
    | { readonly email: string }
    | { /** As it is dialled from `country`, a code such as `GB`. */ readonly phone: string; readonly country: string }
  );

export async function loginWithPassword(options: PasswordLogin): Promise<Session> {
  const proof = { type: "m.login.password", identifier: identifierOf(options), password: options.password };
  return logIn(await resolveHomeserver(options.homeserver, options), proof, options);
}

function identifierOf(options: PasswordLogin): UserIdentifier {
  const { user, email, phone, country }: Partial<Record<"user" | "email" | "phone" | "country", string>> = options;
  if (user) return { type: "m.id.user", user: linkedUser(user) ?? user.trim() };
  if (email) return { type: "m.id.thirdparty", medium: "email", address: email.trim().toLowerCase() };
  // Synapse fails without `number`, its old name for `phone`.
  if (phone && country) return { type: "m.id.phone", country: country.toUpperCase(), phone, number: phone };
  throw new TypeError("Signing in needs a user, an email, or a phone with its country.");
}
