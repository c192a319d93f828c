import vue from "@vitejs/plugin-vue";
import { defineConfig } from "vite";
import { sourceAlias } from "../source-alias.js";

export default defineConfig({
  cacheDir: "../../node_modules/.vite-vue",
  plugins: [vue()],
  resolve: { alias: sourceAlias },
});
