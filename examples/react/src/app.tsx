import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Chat } from "./chat.js";
import { SignIn } from "./sign-in.js";
import { useAction } from "./use-action.js";

export function App({ homeserver }: { homeserver: string }): ReactNode {
  const client = useClient();
  const session = useStore(client.session$);
  // Kept here because the chat is gone by the time a sign-out reports that the server was not told.
  const signOut = useAction();

  switch (session.status) {
    case "restoring":
      return null;
    case "signed-out":
      return <SignIn homeserver={homeserver} notice={signOut.error} />;
    case "soft-logout":
      return <SignIn homeserver={session.homeserver} user={session.userId} notice="Your session has expired." />;
    case "locked":
    case "signed-in":
      return (
        <Chat locked={session.status === "locked"}>
          <strong className="title">{session.userId}</strong>
          <button disabled={signOut.busy} onClick={() => signOut.run(client.signOut)}>
            Sign out
          </button>
        </Chat>
      );
  }
}
