import { svelte } from "@sveltejs/vite-plugin-svelte";
import { defineConfig } from "vite";
import { sourceAlias } from "../source-alias.js";

export default defineConfig({
  cacheDir: "../../node_modules/.vite-svelte",
  plugins: [svelte({ configFile: false })],
  resolve: { alias: sourceAlias },
});
