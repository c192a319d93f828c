import * as z from "zod/mini";
import type { RequestEmailValidation } from "../../api/index.js";
import { checked } from "../../http/answers.js";
import { randomId } from "../../protocol/identifiers.js";
import type { JsonObject } from "../../protocol/json.js";

export type RequestEmail = (body: RequestEmailValidation) => Promise<unknown>;

const answerSchema = z.object({ sid: z.string() });

/** The `m.login.email.identity` stage: the server mails a link, and we keep asking whether it has been followed. */
export class EmailProof {
  sent: { readonly email: string; readonly sid: string } | undefined;
  readonly #secret = randomId() + randomId();
  #attempts = 0;
  readonly #request: RequestEmail | undefined;

  constructor(request: RequestEmail | undefined) {
    this.#request = request;
  }

  async send(email: string): Promise<void> {
    if (!this.#request) throw new TypeError("Only register() can send the email. Open the stage's url instead.");
    const answer = await this.#request({ email, client_secret: this.#secret, send_attempt: ++this.#attempts });
    this.sent = { email, sid: checked(answerSchema, answer, "The answer to sending an email").sid };
  }

  get auth(): JsonObject {
    return { type: "m.login.email.identity", threepid_creds: { sid: this.sent?.sid, client_secret: this.#secret } };
  }
}
