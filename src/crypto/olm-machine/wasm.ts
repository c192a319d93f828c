import { initAsync } from "@matrix-org/matrix-sdk-crypto-wasm";
import { toError } from "../../http/errors.js";
import { pause, withAbort } from "../../http/waiting.js";
import { toBase64 } from "../formats/bytes.js";

export type WasmSource = string | URL | BufferSource;

const FILE = "matrix_sdk_crypto_wasm_bg.wasm";
const MAGIC = [0x00, 0x61, 0x73, 0x6d];
const TYPE = "application/wasm";
/**
 * How long to wait for a resource timing entry. The browser adds one only once the body is in, which can be after the
 * load has failed.
 */
const RESOURCE_ENTRY_MS = 2000;

/** Each change of leader and each `syncOnce` calls `loadWasm`, which must not fetch or compile the WASM again. */
let loaded: { readonly source: WasmSource | undefined } | undefined;
let defaultAddress: string | undefined;

/** The library never retries a failed load, so an address is checked before it is handed over. */
export async function loadWasm(source: WasmSource | undefined, signal: AbortSignal): Promise<void> {
  if (loaded && loaded.source === source) return;
  const address = typeof source === "string" || source instanceof URL ? String(source) : undefined;
  try {
    if (address !== undefined && !address.startsWith("file:")) await checkAddress(address, signal);
    if (source === undefined) await loadDefault(signal);
    else await (address === undefined ? loadBytes(source as BufferSource) : initAsync(address));
    loaded = { source };
  } catch (cause) {
    signal.throwIfAborted();
    const where = address ?? (source ? "the given bytes" : (defaultAddress ?? `${FILE} beside its script`));
    const advice = `Serve ${FILE} as ${TYPE}, and pass its address or bytes to encryption({ wasm }).`;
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
  const type = response.headers.get("content-type");
  if (type?.trim().toLowerCase() !== TYPE) throw new Error(`Its type is ${type ?? "not given"}.`);
}

/** The library takes only an address. A service worker cannot make an object URL. */
async function loadBytes(bytes: BufferSource): Promise<void> {
  const blob = new Blob([bytes], { type: TYPE });
  if (!(URL as Partial<typeof URL>).createObjectURL) {
    return initAsync(`data:application/wasm;base64,${toBase64(new Uint8Array(await blob.arrayBuffer()))}`);
  }
  const url = URL.createObjectURL(blob);
  await initAsync(url).finally(() => URL.revokeObjectURL(url));
}

/** The library works its default address out for itself and does not tell, so we watch what is requested. */
function loadDefault(signal: AbortSignal): Promise<void> {
  return withAbort([signal], async (seen) => {
    const observer = new PerformanceObserver((list) => {
      defaultAddress ??= list.getEntries().find(({ name }) => name.includes("crypto_wasm_bg"))?.name;
      if (defaultAddress !== undefined) seen.abort();
    });
    observer.observe({ type: "resource" });
    try {
      await initAsync();
    } catch (error) {
      if (defaultAddress === undefined) await pause(RESOURCE_ENTRY_MS, seen.signal);
      throw error;
    } finally {
      observer.disconnect();
    }
  });
}
