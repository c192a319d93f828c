import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";
import { sourceAlias } from "../source-alias.js";

export default defineConfig({
  plugins: [react()],
  resolve: { alias: sourceAlias },
});
