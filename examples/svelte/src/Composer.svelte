<script lang="ts">
  import type { Room } from "matrix-stores";

  const { room }: { room: Room } = $props();
  let draft = $state("");
  let error = $state("");

  function send(event: SubmitEvent): void {
    event.preventDefault();
    const text = draft;
    draft = error = "";
    room.sendText(text.trim()).catch((refusal: unknown) => {
      // The outbox never took it, so this is the only copy.
      draft = text + draft;
      error = String(refusal);
    });
  }
</script>

{#if error}<p role="alert">{error}</p>{/if}
<form class="composer" onsubmit={send}>
  <input bind:value={draft} aria-label="Message" placeholder="Write a message" autocomplete="off" />
  <button disabled={!draft.trim()}>Send</button>
</form>
