import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";
import { sourceAlias } from "../source-alias.js";

export default defineConfig({
  plugins: [react()],
  resolve: { alias: sourceAlias },
  // It finds its WASM beside its own script, which pre-bundling would move.
  optimizeDeps: { exclude: ["@matrix-org/matrix-sdk-crypto-wasm"] },
});
