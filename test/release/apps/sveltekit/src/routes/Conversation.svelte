<script lang="ts">
  import { useClient, useTimeline } from "matrix-stores/svelte";

  const { roomId }: { roomId: string } = $props();
  const client = useClient();
  const { items } = useTimeline(() => roomId);
  let text = $state("");

  async function send(event: SubmitEvent) {
    event.preventDefault();
    await client.room(roomId).sendText(text);
  }
</script>

<form onsubmit={send}>
  {#each items.current as item (item.key)}<p>{"content" in item ? item.content.body : ""}</p>{/each}
  <input bind:value={text} aria-label="Message" />
</form>
