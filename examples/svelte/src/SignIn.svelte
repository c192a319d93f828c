<script lang="ts">
  import { loginWithPassword } from "matrix-stores";
  import { useAction, useClient } from "matrix-stores/svelte";

  let { homeserver }: { homeserver: string } = $props();
  const client = useClient();
  let user = $state("");
  let password = $state("");

  const {
    run: signIn,
    pending,
    error,
  } = useAction(async (event: SubmitEvent) => {
    event.preventDefault();
    await client.signIn(await loginWithPassword({ homeserver, user, password }));
  });
</script>

<form class="sign-in" onsubmit={signIn}>
  <h1>Matrix chat in Svelte</h1>
  <label>Homeserver <input bind:value={homeserver} required /></label>
  <label>User <input bind:value={user} required autocomplete="username" /></label>
  <label>Password <input bind:value={password} required type="password" autocomplete="current-password" /></label>
  <button disabled={pending.current}>Sign in</button>
  {#if error.current}<p role="alert">{error.current.message}</p>{/if}
</form>
