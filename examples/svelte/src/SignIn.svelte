<script lang="ts">
  import { loginWithPassword } from "matrix-stores";
  import { useClient } from "matrix-stores/svelte";

  let { homeserver }: { homeserver: string } = $props();
  const client = useClient();
  let user = $state("");
  let password = $state("");
  let busy = $state(false);
  let error = $state("");

  async function signIn(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    busy = true;
    try {
      await client.signIn(await loginWithPassword({ homeserver, user, password }));
    } catch (refusal) {
      error = String(refusal);
    }
    busy = false;
  }
</script>

<form class="sign-in" onsubmit={signIn}>
  <h1>Matrix chat in Svelte</h1>
  <label>Homeserver <input bind:value={homeserver} required /></label>
  <label>User <input bind:value={user} required autocomplete="username" /></label>
  <label>Password <input bind:value={password} required type="password" autocomplete="current-password" /></label>
  <button disabled={busy}>Sign in</button>
  {#if error}<p role="alert">{error}</p>{/if}
</form>
