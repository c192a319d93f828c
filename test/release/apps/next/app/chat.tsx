"use client";

import { loginWithPassword, type Room } from "matrix-stores";
import { encryptionStatus$ } from "matrix-stores/crypto";
import { useAction, useClient, useSession, useStore, useSuspenseStore } from "matrix-stores/react";
import { Suspense } from "react";

export function Chat() {
  const client = useClient();
  const { status } = useSession();
  const { next } = useStore(encryptionStatus$(client));
  async function signIn(form: FormData) {
    const field = (name: string) => String(form.get(name));
    const login = { homeserver: field("homeserver"), user: field("user"), password: field("password") };
    await client.signIn(await loginWithPassword(login));
  }
  return (
    <main>
      <h1>Chat</h1>
      <output>{`${status}, ${next}`}</output>
      {status === "signed-out" && (
        <form action={signIn}>
          <input name="homeserver" aria-label="Homeserver" />
          <input name="user" aria-label="User" />
          <input name="password" aria-label="Password" type="password" />
          <button>Sign in</button>
        </form>
      )}
      <Suspense fallback="Loading">
        <Rooms />
      </Suspense>
    </main>
  );
}

function Rooms() {
  const client = useClient();
  const rooms = useSuspenseStore(client.rooms$);
  if (rooms.length === 0) return <p>No rooms</p>;
  return rooms.map(({ id }) => <Conversation key={id} room={client.room(id)} />);
}

function Conversation({ room }: { room: Room }) {
  const items = useSuspenseStore(room.timeline().items$);
  const send = useAction((form: FormData) => room.sendText(String(form.get("text"))));
  return (
    <form action={send.run}>
      {items.map((item) => "content" in item && <p key={item.key}>{String(item.content.body ?? "")}</p>)}
      <input name="text" aria-label="Message" />
    </form>
  );
}
