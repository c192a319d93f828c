import { useEffect, useState } from "preact/hooks";
import { toError } from "../../http/errors.js";
import { pause } from "../../http/waiting.js";

/** Reads again and again while the component is shown. */
export function usePolled<T>(read: () => Promise<T>, ms: number): { value?: T; error?: Error } {
  const [result, setResult] = useState<{ value?: T; error?: Error }>({});
  useEffect(() => {
    const controller = new AbortController();
    void (async () => {
      while (!controller.signal.aborted) {
        setResult(
          await read().then(
            (value) => ({ value }),
            (error: unknown) => ({ error: toError(error) }),
          ),
        );
        await pause(ms, controller.signal);
      }
    })();
    return () => controller.abort();
  }, []);
  return result;
}
