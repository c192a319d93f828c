import { MatrixError } from "../../http/errors.js";
import { abortable, pause } from "../../http/waiting.js";
import type { Call } from "../../protocol/call.js";
import { compact, isEqual, isObject, stringAt, type JsonObject } from "../../protocol/json.js";
import { challengeIn, isChallenge, type AuthChallenge } from "./challenge.js";
import { EmailProof, type RequestEmail } from "./email.js";

export type AuthAnswer =
  | { readonly type: "m.login.password"; readonly password: string }
  | { readonly type: "m.login.terms" }
  | { readonly type: "m.login.registration_token"; readonly token: string }
  | { readonly type: "m.login.recaptcha"; readonly response: string }
  /** Sends a link to a new address. For the same address again, asks whether it has been followed. */
  | { readonly type: "m.login.email.identity"; readonly email: string; readonly resend?: boolean }
  /** The user has done a stage elsewhere: on its `url`, or by the link in an email. */
  | { readonly type: "done" }
  /** Any other stage, as the `auth` object to send. The session is added. */
  | { readonly type: "custom"; readonly auth: JsonObject };

/** Asks the user. Throw to give up. `signal` aborts when the answer is no longer wanted. */
export type Authenticate = (challenge: AuthChallenge, signal: AbortSignal) => AuthAnswer | Promise<AuthAnswer>;

export interface AuthOptions {
  /** Called for each stage that needs the user, and again after an answer that was not accepted. */
  readonly authenticate?: Authenticate;
  /** A stage to go through if any flow has it, such as an optional `m.login.email.identity`. */
  readonly prefer?: string;
  readonly signal?: AbortSignal;
}

/** The server wants a stage that needs the user, and there was no `authenticate` to ask. */
export class AuthRequiredError extends Error {
  override readonly name = "AuthRequiredError";

  constructor(readonly challenge: AuthChallenge) {
    super(`The server asks for ${challenge.stages.map(({ type }) => type).join(" or ")}. Pass authenticate to answer.`);
  }
}

/** The server and the user that a call is authenticated for, and how to reach them. */
export interface AuthContext extends AuthOptions {
  readonly homeserver: string;
  readonly send: <T>(call: Call<T>) => Promise<T>;
  readonly signal: AbortSignal;
  readonly userId?: string;
  /** Tried once before the user is asked. */
  readonly password?: string;
  readonly requestEmail?: RequestEmail;
}

/** An `authenticate` that says "done" at once is polling, and must not flood the server. */
const POLL_MS = 1000;

/** Repeats `call` with one proof after another, until the server carries it out. */
export async function driveAuth<T>(call: Call<T>, context: AuthContext): Promise<T> {
  const body = call.body ?? {};
  if (call.method === "GET" || call.binary || !isObject(body)) {
    throw new TypeError("User-interactive authentication needs a call whose body is a JSON object.");
  }
  const responder = new AuthResponder(context);
  let session: string | undefined;
  for (let next = call; ;) {
    try {
      return await context.send(next);
    } catch (refusal) {
      if (!isChallenge(refusal)) throw refusal;
      session = stringAt(refusal.data, "session") ?? session;
      next = { ...call, body: { ...body, auth: { ...(await responder.proofFor(refusal)), session } } };
    }
  }
}

/** Chooses the `auth` object for each challenge, and stops when the same answer is rejected twice. */
class AuthResponder {
  readonly #email: EmailProof;
  #password: string | undefined;
  #last: { readonly auth: JsonObject; readonly completed: number; readonly at: number } | undefined;
  readonly #context: AuthContext;

  constructor(context: AuthContext) {
    this.#context = context;
    this.#email = new EmailProof(context.requestEmail);
    this.#password = context.password;
  }

  async proofFor(refusal: MatrixError): Promise<JsonObject> {
    const { homeserver, prefer, signal } = this.#context;
    const challenge = challengeIn(refusal, homeserver, prefer);
    const completed = challenge.completed.length;
    const auth = this.#unprompted(challenge) ?? (await this.#ask(challenge));
    if (this.#last && completed <= this.#last.completed && isEqual(auth, this.#last.auth)) {
      // A script would offer its wrong password for ever. Only a stage that the user does elsewhere is worth polling.
      if (auth.type !== undefined && auth.type !== "m.login.email.identity") throw refusal;
      await pause(Math.min(POLL_MS, this.#last.at + POLL_MS - Date.now()), signal);
    }
    signal.throwIfAborted();
    this.#last = { auth, completed, at: Date.now() };
    return auth;
  }

  #unprompted(challenge: AuthChallenge): JsonObject | undefined {
    const password = this.#password;
    if (challenge.stages[0].type === "m.login.dummy") return { type: "m.login.dummy" };
    if (password === undefined || !offers(challenge, "m.login.password")) return undefined;
    this.#password = undefined;
    return this.#passwordProof(password);
  }

  async #ask(challenge: AuthChallenge): Promise<JsonObject> {
    const { authenticate, signal } = this.#context;
    if (!authenticate) throw challenge.error ?? new AuthRequiredError(challenge);
    const emailSentTo = offers(challenge, "m.login.email.identity") ? this.#email.sent?.email : undefined;
    const answer = await abortable(
      Promise.resolve(authenticate(compact({ ...challenge, emailSentTo }), signal)),
      signal,
    );
    switch (answer.type) {
      case "m.login.password":
        return this.#passwordProof(answer.password);
      case "m.login.email.identity":
        return answer.email === emailSentTo && !answer.resend ? this.#email.auth : this.#mail(answer.email, challenge);
      case "done":
        return emailSentTo === undefined ? {} : this.#email.auth;
      case "custom":
        return { ...answer.auth };
      default:
        return { ...answer };
    }
  }

  async #mail(address: string, challenge: AuthChallenge): Promise<JsonObject> {
    let error: MatrixError | undefined;
    try {
      await this.#email.send(address);
    } catch (thrown) {
      // The user may have another address. The same refusal twice in a row means that `authenticate` ignores the error.
      if (!(thrown instanceof MatrixError) || thrown.message === challenge.error?.message) throw thrown;
      error = thrown;
    }
    return this.#ask({ ...challenge, error });
  }

  #passwordProof(password: string): JsonObject {
    return { type: "m.login.password", identifier: { type: "m.id.user", user: this.#context.userId }, password };
  }
}

function offers({ stages }: AuthChallenge, type: string): boolean {
  return stages.some((stage) => stage.type === type);
}
