import { useAction, useClient, useSession } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "./alert.js";
import { Chat } from "./chat.js";
import { Avatar } from "./controls/avatar.js";
import { Card } from "./sign-in/card.js";
import { Methods } from "./sign-in/methods.js";
import { SignIn } from "./sign-in/sign-in.js";
import { useReturn } from "./sign-in/use-return.js";

export function App({ homeserver }: { homeserver: string }): ReactNode {
  const client = useClient();
  const session = useSession();
  // Kept here because the chat is gone by the time a sign-out reports that the server was not told.
  const signOut = useAction(() => client.signOut());
  const signOutButton = (
    <button disabled={signOut.pending} onClick={() => signOut.run()}>
      Sign out
    </button>
  );
  const comeback = useReturn();
  if (comeback.pending) return <Card title="Signing in…" />;

  switch (session.status) {
    case "restoring":
      return null;
    case "signed-out":
      return <SignIn homeserver={homeserver} notice={(signOut.error ?? comeback.error)?.message} />;
    case "soft-logout":
      return (
        <Card title="Your session has expired">
          <p>Sign in again as {session.userId} to carry on. Signing out deletes what you have not yet sent.</p>
          {session.deviceId === "" && <p>This browser has lost its keys, so it will sign in as a new device.</p>}
          <Alert message={comeback.error?.message} />
          <Methods server={session.homeserver} returning={session} />
          {signOutButton}
        </Card>
      );
    case "locked":
      return (
        <Card title="This account is locked">
          <p>The homeserver has locked {session.userId}. Nothing is lost: your rooms return when it is unlocked.</p>
          {signOutButton}
        </Card>
      );
    case "signed-in":
      return (
        <Chat>
          <Avatar id={session.userId} name={session.userId} size={28} />
          <span className="title">{session.userId}</span>
          {signOutButton}
        </Chat>
      );
  }
}
