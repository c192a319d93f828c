import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import svelteParser from "svelte-eslint-parser";
import tseslint from "typescript-eslint";
import vueParser from "vue-eslint-parser";

export default defineConfig(
  globalIgnores(["**/dist/", ".cache/"]),
  js.configs.recommended,
  {
    files: ["**/*.{ts,tsx,vue,svelte}"],
    extends: [tseslint.configs.recommended],
  },
  {
    files: ["{src,scripts,examples,bench}/**/*.{ts,tsx,vue,svelte}"],
    // Their types come with packages that only the benchmark installs.
    ignores: ["bench/peers/**"],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: {
      parserOptions: {
        projectService: true,
        tsconfigRootDir: import.meta.dirname,
        extraFileExtensions: [".vue", ".svelte"],
      },
    },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/only-throw-error": ["error", { allow: [{ from: "file", name: "NotLoaded" }] }],
    },
  },
  {
    files: ["**/*.{ts,tsx,vue,svelte}"],
    rules: {
      "@typescript-eslint/no-explicit-any": "error",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  { files: ["**/*.vue"], languageOptions: { parser: vueParser } },
  { files: ["**/*.svelte"], languageOptions: { parser: svelteParser } },
  {
    files: ["**/*.{vue,svelte}"],
    languageOptions: { parserOptions: { parser: tseslint.parser } },
    // These two cannot see what a template reads, and the type checkers find undefined names.
    rules: { "no-undef": "off", "no-useless-assignment": "off" },
  },
);
