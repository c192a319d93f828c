<script lang="ts">
  import { loginWithPassword } from "matrix-stores";
  import { encryptionStatus$ } from "matrix-stores/crypto";
  import { useClient, useRooms, useSession, useStore } from "matrix-stores/svelte";
  import Conversation from "./Conversation.svelte";

  const client = useClient();
  const session = useSession();
  const encryption = useStore(encryptionStatus$(client));
  const rooms = useRooms();
  const login = $state({ homeserver: "", user: "", password: "" });

  async function signIn(event: SubmitEvent) {
    event.preventDefault();
    await client.signIn(await loginWithPassword(login));
  }
</script>

<main>
  <h1>Chat</h1>
  <output>{session.current.status}, {encryption.current.next}</output>
  {#if session.current.status === "signed-out"}
    <form onsubmit={signIn}>
      <input bind:value={login.homeserver} aria-label="Homeserver" />
      <input bind:value={login.user} aria-label="User" />
      <input bind:value={login.password} aria-label="Password" type="password" />
      <button>Sign in</button>
    </form>
  {/if}
  {#each rooms.current as room (room.id)}<Conversation roomId={room.id} />{/each}
</main>
