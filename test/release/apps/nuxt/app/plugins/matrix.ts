import { createClient } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";
import { matrixPlugin } from "matrix-stores/vue";

export default defineNuxtPlugin(async ({ vueApp }) => {
  const client = createClient({ encryption: encryption() });
  vueApp.use(matrixPlugin, client);
  if (import.meta.client) await client.start();
});
