/** The `fetch` that a client's requests go through. */
export class Network {
  /** Set by the devtools. It must give the same wrapper for the same `fetch`, which keys the adaptive timeouts. */
  intercept: ((next: typeof fetch) => typeof fetch) | undefined;
  readonly #fetch: typeof fetch | undefined;

  constructor(given: typeof fetch | undefined) {
    this.#fetch = given;
  }

  /** `override` is one request's own. `undefined` stands for the global one. */
  fetch(override = this.#fetch): typeof fetch | undefined {
    return this.intercept ? this.intercept(override ?? fetch) : override;
  }
}
