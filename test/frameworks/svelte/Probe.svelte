<script lang="ts">
  import { setClient } from "matrix-stores/svelte";

  const { client, use } = $props();
  // svelte-ignore state_referenced_locally
  setClient(client);
  // svelte-ignore state_referenced_locally
  const read = use();
  const shown = $derived(read());
  // A derived that the script reads first must still follow its stores.
  // svelte-ignore state_referenced_locally
  void shown;
</script>

{shown}
