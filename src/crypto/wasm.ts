import { initAsync } from "@matrix-org/matrix-sdk-crypto-wasm";
import { toError } from "../http/errors.js";
import { toBase64 } from "./formats/bytes.js";

export type WasmSource = string | URL | BufferSource;

const FILE = "matrix_sdk_crypto_wasm_bg.wasm";
const MAGIC = [0x00, 0x61, 0x73, 0x6d];

/** The library remembers a failed load for good, so an address that we are given is tried before it is handed over. */
export async function loadWasm(source: WasmSource | undefined, signal: AbortSignal): Promise<void> {
  const address = typeof source === "string" || source instanceof URL ? String(source) : undefined;
  try {
    if (address !== undefined && !address.startsWith("file:")) await checkAddress(address, signal);
    await (source === undefined || address !== undefined ? initAsync(address) : loadBytes(source as BufferSource));
  } catch (cause) {
    signal.throwIfAborted();
    const where = address ?? (source ? "the given bytes" : lastRequested());
    const advice = `Serve ${FILE} as application/wasm, and pass its address or bytes to encryption({ wasm }).`;
    throw new Error(
      `The encryption WASM did not load from ${where}: ${toError(cause).message.replace(/\.?$/, ".")} ${advice}`,
      { cause },
    );
  }
}

async function checkAddress(address: string, signal: AbortSignal): Promise<void> {
  const response = await fetch(address, { signal });
  const reader = response.body?.getReader();
  const start = (await reader?.read())?.value;
  await reader?.cancel();
  if (!response.ok) throw new Error(`It answered ${response.status}.`);
  if (!start?.subarray(0, MAGIC.length).every((byte, at) => byte === MAGIC[at]))
    throw new Error("What it answered is not WebAssembly.");
}

/** The library takes only an address. A service worker cannot make an object URL. */
async function loadBytes(bytes: BufferSource): Promise<void> {
  const blob = new Blob([bytes], { type: "application/wasm" });
  if (!(URL as Partial<typeof URL>).createObjectURL) {
    return initAsync(`data:application/wasm;base64,${toBase64(new Uint8Array(await blob.arrayBuffer()))}`);
  }
  const url = URL.createObjectURL(blob);
  await initAsync(url).finally(() => URL.revokeObjectURL(url));
}

/** The library works its default address out for itself, and does not tell. */
function lastRequested(): string {
  return (
    performance.getEntriesByType("resource").findLast(({ name }) => name.includes("crypto_wasm_bg"))?.name ??
    `${FILE} beside its script`
  );
}
