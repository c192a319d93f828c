<script setup lang="ts">
import type { RoomSummary } from "matrix-stores";

defineProps<{ room: RoomSummary; isOpen: boolean }>();
defineEmits<{ open: [roomId: string] }>();
</script>

<template>
  <button :aria-current="isOpen" @click="$emit('open', room.id)">
    <span class="title">{{ room.name }}</span>
    <span v-if="room.membership === 'invite'" class="unread">Invite</span>
    <span v-else-if="room.notificationCount" class="unread">{{ room.notificationCount }}</span>
  </button>
</template>
