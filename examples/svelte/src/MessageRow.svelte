<script lang="ts">
  import type { EventItem } from "matrix-stores";

  const { item }: { item: EventItem } = $props();
</script>

<div class="message" data-send-state={item.sendState}>
  <b>{item.senderName}</b> <time>{new Date(item.timestamp).toLocaleString()}</time>
  <p>{item.content.body}</p>
  {#if item.error}<small role="alert">Not sent: {item.error.message}</small>{/if}
</div>
