import { isUnsupported } from "../http/errors.js";
import type { Call } from "../protocol/call.js";

/** Tries each endpoint in turn until the server supports one. If it supports none, the first one's error is thrown. */
export async function firstSupported<T>(current: () => Promise<T>, ...older: (() => Promise<T>)[]): Promise<T> {
  let firstError: unknown;
  for (const attempt of [current, ...older]) {
    try {
      return await attempt();
    } catch (error) {
      if (!isUnsupported(error)) throw error;
      firstError ??= error;
    }
  }
  throw firstError;
}

/**
 * The same call at its unstable path, from before it was in the spec. `path` is what follows `unstable/`, already
 * encoded.
 */
export function unstable<T>(call: Call<T>, path: string): Call<T> {
  return { ...call, path: `/_matrix/client/unstable/${path}` };
}
