import { Chat } from "./chat";

export const metadata = { icons: "data:," };

export default function Page() {
  return <Chat />;
}
