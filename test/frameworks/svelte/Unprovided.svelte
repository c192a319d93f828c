<script lang="ts">
  import { useStore } from "matrix-stores/svelte";

  const { client } = $props();
  const rooms = useStore(() => client.rooms$);
</script>

{#each rooms.current as room (room.id)}<li>{room.name}</li>{/each}
