<script setup lang="ts">
import { useClient, useRooms, useSyncStatus } from "matrix-stores/vue";
import { ref } from "vue";
import RoomRow from "./RoomRow.vue";
import RoomView from "./RoomView.vue";

defineProps<{ userId: string }>();
const client = useClient();
const rooms = useRooms();
const sync = useSyncStatus();
const openId = ref<string>();
const signOut = (): Promise<void> => client.signOut().catch(console.warn);
</script>

<template>
  <div class="chat">
    <aside>
      <nav aria-label="Rooms">
        <RoomRow v-for="room in rooms" :key="room.id" :room :is-open="room.id === openId" @open="openId = $event" />
      </nav>
      <p role="status">{{ userId }} · {{ sync.status }}</p>
      <button @click="signOut">Sign out</button>
    </aside>
    <RoomView v-if="openId" :key="openId" :room-id="openId" />
    <main v-else>Choose a room.</main>
  </div>
</template>
