<script lang="ts">
  import { isEvent, markRead } from "matrix-stores";
  import { joinRoomById } from "matrix-stores/api";
  import { useAction, useClient, useLoadState, useRoom, useTimeline } from "matrix-stores/svelte";
  import Composer from "./Composer.svelte";
  import MessageRow from "./MessageRow.svelte";

  const { roomId }: { roomId: string } = $props();
  const client = useClient();
  const summary = useRoom(() => roomId);
  const { items, paging, loadOlder, loadLatest } = useTimeline(() => roomId);
  const messages = $derived(items.current.filter((item) => isEvent(item, "m.room.message")));
  const loading = useLoadState(() => client.room(roomId).timeline().items$);
  const { run: join, pending, error } = useAction(() => client.request(joinRoomById({ roomId })));

  $effect(() => {
    if (summary.current?.notificationCount) markRead(client.room(roomId)).catch(console.warn);
  });
</script>

<main>
  <h1>{summary.current?.name}</h1>
  {#if summary.current?.membership === "invite"}
    <button disabled={pending.current} onclick={() => join()}>Join</button>
    {#if error.current}<p role="alert">{error.current.message}</p>{/if}
  {:else}
    <div role="log">
      <div>
        {#if loading.current.status === "loading"}
          <p>Loading messages…</p>
        {:else if paging.current.older !== "end"}
          <button disabled={paging.current.older === "loading"} onclick={() => loadOlder()}>Load older</button>
        {/if}
        {#if paging.current.error}<p role="alert">{paging.current.error.message}</p>{/if}
        {#each messages as item (item.key)}<MessageRow {item} />{/each}
        {#if paging.current.newer !== "end"}<button onclick={loadLatest}>Jump to latest</button>{/if}
      </div>
    </div>
    <Composer room={client.room(roomId)} />
  {/if}
</main>
