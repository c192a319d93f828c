<script setup lang="ts">
import type { EventItem } from "matrix-stores";

defineProps<{ item: EventItem }>();
</script>

<template>
  <div class="message" :data-send-state="item.sendState">
    <b>{{ item.senderName }}</b> <time>{{ new Date(item.timestamp).toLocaleString() }}</time>
    <p>{{ item.content.body }}</p>
    <small v-if="item.error" role="alert">Not sent: {{ item.error.message }}</small>
  </div>
</template>
