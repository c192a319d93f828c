/** There is no session to act with. */
export class SignedOutError extends Error {
  override readonly name = "SignedOutError";

  constructor(message = "The client is not signed in. Call signIn() first.") {
    super(message);
  }
}

/** Local data is gone, but the session may live on at the server. `cause` says why. */
export class SignOutError extends Error {
  override readonly name = "SignOutError";

  constructor(cause: Error) {
    super(`Signed out here, but the server was not told, so the session may still be valid there. ${cause.message}`, {
      cause,
    });
  }
}
