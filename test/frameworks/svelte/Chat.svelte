<script lang="ts">
  import { setClient, useRooms, useSession, useSyncStatus, useTimeline } from "matrix-stores/svelte";

  const { client, roomId, rendered = [] } = $props();
  // svelte-ignore state_referenced_locally
  setClient(client);
  const [session, sync, rooms, { items }] = [useSession(), useSyncStatus(), useRooms(), useTimeline(() => roomId)];
  const events = $derived(items.current.filter((item) => item.kind === "event"));
  const row = (label: unknown) => (rendered.push(label), label);
</script>

<h1>{session.current.status}, {sync.current.status}</h1>
{#each rooms.current as room (room.id)}<li>{row(room.name)}</li>{/each}
{#each events as item (item.key)}<p>{row(item.content.body)}</p>{/each}
