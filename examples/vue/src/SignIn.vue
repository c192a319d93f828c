<script setup lang="ts">
import { loginWithPassword } from "matrix-stores";
import { useAction, useClient } from "matrix-stores/vue";
import { reactive } from "vue";

const props = defineProps<{ homeserver: string }>();
const client = useClient();
const login = reactive({ homeserver: props.homeserver, user: "", password: "" });
const { run: signIn, pending, error } = useAction(async () => client.signIn(await loginWithPassword(login)));
</script>

<template>
  <form class="sign-in" @submit.prevent="signIn()">
    <h1>Matrix chat in Vue</h1>
    <label>Homeserver <input v-model="login.homeserver" required /></label>
    <label>User <input v-model="login.user" required autocomplete="username" /></label>
    <label>Password <input v-model="login.password" required type="password" autocomplete="current-password" /></label>
    <button :disabled="pending">Sign in</button>
    <p v-if="error" role="alert">{{ error.message }}</p>
  </form>
</template>
