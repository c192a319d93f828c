import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Chat } from "./chat.js";
import { SignIn } from "./sign-in.js";

export function App({ homeserver }: { homeserver: string }): ReactNode {
  const session = useStore(useClient().session$);
  switch (session.status) {
    case "restoring":
      return null;
    case "signed-out":
      return <SignIn homeserver={homeserver} />;
    case "soft-logout":
      return <SignIn homeserver={session.homeserver} user={session.userId} notice="Your session has expired." />;
    case "locked":
    case "signed-in":
      return <Chat userId={session.userId} locked={session.status === "locked"} />;
  }
}
