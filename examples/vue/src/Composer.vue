<script setup lang="ts">
import type { Room } from "matrix-stores";
import { ref } from "vue";

const { room } = defineProps<{ room: Room }>();
const draft = ref("");
const error = ref("");

function send(): void {
  const text = draft.value;
  draft.value = error.value = "";
  room.sendText(text.trim()).catch((refusal: unknown) => {
    // The outbox never took it, so this is the only copy.
    draft.value = text + draft.value;
    error.value = String(refusal);
  });
}
</script>

<template>
  <p v-if="error" role="alert">{{ error }}</p>
  <form class="composer" @submit.prevent="send">
    <input v-model="draft" aria-label="Message" placeholder="Write a message" autocomplete="off" />
    <button :disabled="!draft.trim()">Send</button>
  </form>
</template>
