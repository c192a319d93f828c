const WASM = "pkg/matrix_sdk_crypto_wasm_bg.wasm";

export const CONTENDER_NAMES = [
  "us",
  "us-no-head-start",
  "floor",
  "bare",
  "js-sdk",
  "js-sdk-sliding",
  "hydrogen",
] as const;
export type ContenderName = (typeof CONTENDER_NAMES)[number];

interface Entry {
  readonly title: string;
  /** Paths are relative to this folder. */
  readonly page: string;
  readonly worker?: string;
  /** Files that it fetches, by their address beside the page. */
  readonly assets: Readonly<Record<string, string>>;
}

export const CONTENDERS: Readonly<Record<ContenderName, Entry>> = {
  us: {
    title: "matrix-stores",
    page: "page/us.ts",
    worker: "page/us-worker.ts",
    assets: { [WASM]: `../node_modules/@matrix-org/matrix-sdk-crypto-wasm/${WASM}` },
  },
  "us-no-head-start": { title: "head start off", page: "page/us.ts", assets: {} },
  floor: { title: "floor", page: "page/floor.ts", assets: {} },
  bare: { title: "bare request", page: "page/bare.ts", assets: {} },
  "js-sdk": {
    title: "matrix-js-sdk",
    page: "peers/js-sdk.ts",
    assets: { [WASM]: `node_modules/@matrix-org/matrix-sdk-crypto-wasm/${WASM}` },
  },
  "js-sdk-sliding": { title: "matrix-js-sdk, sliding", page: "peers/js-sdk-sliding.ts", assets: {} },
  hydrogen: {
    title: "Hydrogen",
    page: "peers/hydrogen.ts",
    assets: { "olm.js": "node_modules/@matrix-org/olm/olm.js", "olm.wasm": "node_modules/@matrix-org/olm/olm.wasm" },
  },
};

export function isPeer(name: ContenderName): boolean {
  return CONTENDERS[name].page.startsWith("peers/");
}
