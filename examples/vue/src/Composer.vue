<script setup lang="ts">
import type { Room } from "matrix-stores";
import { useAction } from "matrix-stores/vue";
import { ref } from "vue";

const { room } = defineProps<{ room: Room }>();
const draft = ref("");

const { run: send, error } = useAction(async () => {
  const text = draft.value;
  draft.value = "";
  await room.sendText(text.trim()).catch((refusal: unknown) => {
    // The outbox never took it, so this is the only copy.
    draft.value = text + draft.value;
    throw refusal;
  });
});
</script>

<template>
  <p v-if="error" role="alert">{{ error.message }}</p>
  <form class="composer" @submit.prevent="send()">
    <input v-model="draft" aria-label="Message" placeholder="Write a message" autocomplete="off" />
    <button :disabled="!draft.trim()">Send</button>
  </form>
</template>
