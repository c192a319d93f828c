import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Alias } from "vite";

/** Leads the package's public names to a source folder. */
export function aliasTo(src: string): readonly Alias[] {
  return [
    { find: /^matrix-stores$/, replacement: `${src}/index.ts` },
    // It has no folder of its own, since its code is in `auth` and `features`.
    ...(existsSync(`${src}/oauth.ts`) ? [{ find: /^matrix-stores\/oauth$/, replacement: `${src}/oauth.ts` }] : []),
    { find: /^matrix-stores\/crypto\/lazy$/, replacement: `${src}/crypto/lazy.ts` },
    { find: /^matrix-stores\/([\w-]+)$/, replacement: `${src}/$1/index.ts` },
  ];
}

/** Examples and tests import the package by its public names, and get the source without a build. */
export const sourceAlias = aliasTo(fileURLToPath(new URL("../src", import.meta.url)));
