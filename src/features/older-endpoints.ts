import { isUnsupported } from "../http/errors.js";
import type { Call } from "../protocol/call.js";

/** Makes each try in turn while the server lacks its endpoint. If it lacks them all, that is said of the first. */
export async function firstSupported<T>(current: () => Promise<T>, ...older: (() => Promise<T>)[]): Promise<T> {
  let lack: unknown;
  for (const attempt of [current, ...older]) {
    try {
      return await attempt();
    } catch (error) {
      if (!isUnsupported(error)) throw error;
      lack ??= error;
    }
  }
  throw lack;
}

/** A call as servers knew it before it was in the spec. `path` is what follows `unstable/`, already encoded. */
export function unstable<T>(call: Call<T>, path: string): Call<T> {
  return { ...call, path: `/_matrix/client/unstable/${path}` };
}
