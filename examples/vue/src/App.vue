<script setup lang="ts">
import { useSession } from "matrix-stores/vue";
import Chat from "./Chat.vue";
import SignIn from "./SignIn.vue";

defineProps<{ homeserver: string }>();
const session = useSession();
</script>

<template>
  <Chat v-if="session.status === 'signed-in'" :user-id="session.userId" />
  <SignIn v-else-if="session.status !== 'restoring'" :homeserver />
</template>
