<script lang="ts">
  import { useClient, useLoadState } from "matrix-stores/svelte";
  import RoomView from "./RoomView.svelte";

  const { userId }: { userId: string } = $props();
  const client = useClient();
  const rooms = useLoadState(client.rooms$);
  // Every store is a Svelte store too, so `$sync` needs no binding.
  const sync = client.sync$;
  let openId = $state<string>();
</script>

<div class="chat">
  <aside>
    <nav aria-label="Rooms">
      {#each rooms.current.value as room (room.id)}
        <button aria-current={room.id === openId} onclick={() => (openId = room.id)}>
          <span class="title">{room.name}</span>
          {#if room.membership === "invite"}
            <span class="unread">Invite</span>
          {:else if room.notificationCount}
            <span class="unread">{room.notificationCount}</span>
          {/if}
        </button>
      {:else}
        <p>{rooms.current.status === "loading" ? "Loading your rooms…" : "You are in no rooms yet."}</p>
      {/each}
    </nav>
    <p role="status">{userId} · {$sync.status}</p>
    <button onclick={() => client.signOut().catch(console.warn)}>Sign out</button>
  </aside>
  {#if openId}
    {#key openId}<RoomView roomId={openId} />{/key}
  {:else}
    <main>Choose a room.</main>
  {/if}
</div>
