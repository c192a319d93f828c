<script setup lang="ts">
import { useClient, useSuspenseStore } from "matrix-stores/vue";

const client = useClient();
const rooms = await useSuspenseStore(client.rooms$);
</script>

<template>
  <p v-if="rooms.length === 0">No rooms</p>
  <Suspense v-for="{ id } in rooms" :key="id">
    <RoomConversation :room="client.room(id)" />
    <template #fallback>Loading</template>
  </Suspense>
</template>
