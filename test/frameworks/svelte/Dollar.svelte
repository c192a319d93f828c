<script lang="ts">
  const { store } = $props();
</script>

{#each $store as item (item.key)}
  {#if item.kind === "event"}<p>{item.content.body}</p>{/if}
{/each}
