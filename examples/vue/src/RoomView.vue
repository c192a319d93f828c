<script setup lang="ts">
import { isEvent, markRead } from "matrix-stores";
import { joinRoomById } from "matrix-stores/api";
import { useAction, useClient, useRoom, useSuspenseStore, useTimeline } from "matrix-stores/vue";
import { computed, watchEffect } from "vue";
import Composer from "./Composer.vue";
import MessageRow from "./MessageRow.vue";

const { roomId } = defineProps<{ roomId: string }>();
const client = useClient();
const summary = useRoom(() => roomId);
const { paging, loadOlder, loadLatest } = useTimeline(() => roomId);
const items = await useSuspenseStore(() => client.room(roomId).timeline().items$);
const messages = computed(() => items.value.filter((item) => isEvent(item, "m.room.message")));
const { run: join, pending, error } = useAction(() => client.request(joinRoomById({ roomId })));

watchEffect(() => {
  if (summary.value?.notificationCount) markRead(client.room(roomId)).catch(console.warn);
});
</script>

<template>
  <main>
    <h1>{{ summary?.name }}</h1>
    <template v-if="summary?.membership === 'invite'">
      <button :disabled="pending" @click="join()">Join</button>
      <p v-if="error" role="alert">{{ error.message }}</p>
    </template>
    <template v-else>
      <div role="log">
        <div>
          <button v-if="paging.older !== 'end'" :disabled="paging.older === 'loading'" @click="loadOlder()">
            Load older
          </button>
          <p v-if="paging.error" role="alert">{{ paging.error.message }}</p>
          <MessageRow v-for="item in messages" :key="item.key" :item />
          <button v-if="paging.newer !== 'end'" @click="loadLatest()">Jump to latest</button>
        </div>
      </div>
      <Composer :room="client.room(roomId)" />
    </template>
  </main>
</template>
