<script setup lang="ts">
import type { Room } from "matrix-stores";
import { useAction, useSuspenseStore } from "matrix-stores/vue";

const { room } = defineProps<{ room: Room }>();
const items = await useSuspenseStore(() => room.timeline().items$);
const text = ref("");
const send = useAction(() => room.sendText(text.value));
</script>

<template>
  <form @submit.prevent="send.run()">
    <p v-for="item in items" :key="item.key">{{ "content" in item ? item.content.body : "" }}</p>
    <input v-model="text" aria-label="Message" />
  </form>
</template>
