<script lang="ts">
  import type { Client } from "matrix-stores";
  import { setClient, useSession } from "matrix-stores/svelte";
  import Chat from "./Chat.svelte";
  import SignIn from "./SignIn.svelte";

  const { client, homeserver }: { client: Client; homeserver: string } = $props();
  // svelte-ignore state_referenced_locally
  setClient(client);
  const session = useSession();
</script>

{#if session.current.status === "signed-in"}
  <Chat userId={session.current.userId} />
{:else if session.current.status !== "restoring"}
  <SignIn {homeserver} />
{/if}
