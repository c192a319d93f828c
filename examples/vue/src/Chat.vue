<script setup lang="ts">
import { useClient, useLoadState, useSyncStatus } from "matrix-stores/vue";
import { ref } from "vue";
import RoomRow from "./RoomRow.vue";
import RoomView from "./RoomView.vue";

defineProps<{ userId: string }>();
const client = useClient();
const rooms = useLoadState(client.rooms$);
const sync = useSyncStatus();
const openId = ref<string>();
const signOut = (): Promise<void> => client.signOut().catch(console.warn);
</script>

<template>
  <div class="chat">
    <aside>
      <nav aria-label="Rooms">
        <p v-if="rooms.status === 'loading'">Loading your rooms…</p>
        <p v-else-if="rooms.value.length === 0">You are in no rooms yet.</p>
        <RoomRow
          v-for="room in rooms.value"
          :key="room.id"
          :room
          :is-open="room.id === openId"
          @open="openId = $event"
        />
      </nav>
      <p role="status">{{ userId }} · {{ sync.status }}</p>
      <button @click="signOut">Sign out</button>
    </aside>
    <Suspense v-if="openId" :key="openId">
      <RoomView :room-id="openId" />
      <template #fallback><main>Loading messages…</main></template>
    </Suspense>
    <main v-else>Choose a room.</main>
  </div>
</template>
