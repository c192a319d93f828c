<script setup lang="ts">
import { loginWithPassword } from "matrix-stores";
import { useClient } from "matrix-stores/vue";
import { reactive, ref } from "vue";

const props = defineProps<{ homeserver: string }>();
const client = useClient();
const login = reactive({ homeserver: props.homeserver, user: "", password: "" });
const busy = ref(false);
const error = ref("");

async function signIn(): Promise<void> {
  busy.value = true;
  try {
    await client.signIn(await loginWithPassword(login));
  } catch (refusal) {
    error.value = String(refusal);
  }
  busy.value = false;
}
</script>

<template>
  <form class="sign-in" @submit.prevent="signIn">
    <h1>Matrix chat in Vue</h1>
    <label>Homeserver <input v-model="login.homeserver" required /></label>
    <label>User <input v-model="login.user" required autocomplete="username" /></label>
    <label>Password <input v-model="login.password" required type="password" autocomplete="current-password" /></label>
    <button :disabled="busy">Sign in</button>
    <p v-if="error" role="alert">{{ error }}</p>
  </form>
</template>
