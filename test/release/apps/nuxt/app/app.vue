<script setup lang="ts">
import { loginWithPassword } from "matrix-stores";
import { encryptionStatus$ } from "matrix-stores/crypto";
import { useClient, useSession, useStore } from "matrix-stores/vue";

const client = useClient();
const session = useSession();
const encryption = useStore(encryptionStatus$(client));
const login = reactive({ homeserver: "", user: "", password: "" });
const signIn = async () => client.signIn(await loginWithPassword(login));
</script>

<template>
  <main>
    <h1>Chat</h1>
    <output>{{ session.status }}, {{ encryption.next }}</output>
    <form v-if="session.status === 'signed-out'" @submit.prevent="signIn">
      <input v-model="login.homeserver" aria-label="Homeserver" />
      <input v-model="login.user" aria-label="User" />
      <input v-model="login.password" aria-label="Password" type="password" />
      <button>Sign in</button>
    </form>
    <RoomList />
  </main>
</template>
