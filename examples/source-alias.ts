import { fileURLToPath } from "node:url";
import type { Alias } from "vite";

const src = fileURLToPath(new URL("../src", import.meta.url));

/** Examples and tests import the package by its public names, and get the source without a build. */
export const sourceAlias: readonly Alias[] = [
  { find: /^matrix-stores$/, replacement: `${src}/index.ts` },
  { find: /^matrix-stores\/([\w-]+)$/, replacement: `${src}/$1/index.ts` },
];
