import { fileURLToPath } from "node:url";
import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";
import { sourceAlias } from "../source-alias.js";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  plugins: [react()],
  resolve: { alias: sourceAlias },
  build: {
    modulePreload: false,
    rolldownOptions: {
      input: { popup: here("popup.html"), worker: here("src/worker.ts") },
      // The manifest names the worker's file.
      output: { entryFileNames: "[name].js" },
    },
  },
});
