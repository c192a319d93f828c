<script lang="ts">
  import { setClient } from "matrix-stores/svelte";
  import { onMount } from "svelte";
  import { client } from "../client";

  const { children } = $props();
  setClient(client);
  onMount(() => {
    void client.start();
    return () => void client.stop();
  });
</script>

{@render children()}
