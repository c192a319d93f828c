<script lang="ts">
  import type { Room } from "matrix-stores";
  import { useAction } from "matrix-stores/svelte";

  const { room }: { room: Room } = $props();
  let draft = $state("");

  const { run: send, error } = useAction(async (event: SubmitEvent) => {
    event.preventDefault();
    const text = draft;
    draft = "";
    await room.sendText(text.trim()).catch((refusal: unknown) => {
      // The outbox never took it, so this is the only copy.
      draft = text + draft;
      throw refusal;
    });
  });
</script>

{#if error.current}<p role="alert">{error.current.message}</p>{/if}
<form class="composer" onsubmit={send}>
  <input bind:value={draft} aria-label="Message" placeholder="Write a message" autocomplete="off" />
  <button disabled={!draft.trim()}>Send</button>
</form>
