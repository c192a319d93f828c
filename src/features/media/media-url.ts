import { Observable, share } from "rxjs";
import type { Client } from "../../client/handles.js";
import { memoizeFor, memoizeWeaklyFor } from "../../client/memoize.js";
import type { Runtime } from "../../client/runtime.js";
import { isTransient, toError } from "../../http/errors.js";
import { abortSignalOf } from "../../reactive/observe.js";
import type { Store } from "../../reactive/store.js";
import { createLoadedWritable, createWritable } from "../../reactive/writable.js";
import { addressOf, checkSource, downloadMedia, type MediaOptions, type MediaSource } from "./media.js";

export type MediaUrl =
  | { readonly status: "none" | "loading"; readonly url?: undefined; readonly error?: undefined }
  | { readonly status: "ready"; readonly url: string; readonly error?: undefined }
  | { readonly status: "failed"; readonly url?: undefined; readonly error: Error };

/**
 * An object URL for elements such as `<img>`, which cannot send a token themselves. Watchers of the same media share
 * one download and one URL, which is revoked when the last of them leaves. With no `source`, the status is `"none"`.
 */
export function mediaUrl$(
  client: Client,
  source: MediaSource | null | undefined,
  options: MediaOptions = {},
): Store<MediaUrl> {
  const { width, height, method } = options.thumbnail ?? {};
  const size = [width, height, method];
  if (source === undefined || source === null) return memoizeWeaklyFor(client, ["media-url"], noMedia);
  checkSource(source);
  const key = typeof source === "string" ? undefined : source.key;
  // A preview that is on screen goes on serving its item after the upload, so the picture does not blink.
  const previews = memoizeFor(client, ["previews"], () => new Set<string>());
  const preview = JSON.stringify([key, size]);
  const isPreview = typeof source !== "string" && (source.upload || previews.has(preview));
  return memoizeWeaklyFor(client, ["media-url", isPreview ? preview : [addressOf(source, options), size]], (runtime) =>
    objectUrlStore(runtime, (signal) => {
      if (isPreview) {
        previews.add(preview);
        signal.addEventListener("abort", () => previews.delete(preview));
      }
      return downloadMedia(client, source, { ...options, signal });
    }),
  );
}

function noMedia({ report }: Runtime): Store<MediaUrl> {
  return createLoadedWritable<MediaUrl>({ status: "none" }, report).store;
}

function objectUrlStore(runtime: Runtime, download: (signal: AbortSignal) => Promise<Blob>): Store<MediaUrl> {
  const download$ = new Observable<never>((subscription) => {
    const signal = abortSignalOf(subscription);
    const load = async (): Promise<void> => {
      try {
        const blob = await download(signal);
        if (!signal.aborted) writable.set({ status: "ready", url: URL.createObjectURL(blob) });
      } catch (error) {
        if (!signal.aborted) writable.set({ status: "failed", error: toError(error) });
      }
    };
    void load();
    const retry = (): void => {
      if (!isTransient(writable.store.get().error)) return;
      writable.reset();
      void load();
    };
    subscription.add(runtime.reconnects$.subscribe(retry));
    return () => {
      const { url } = writable.store.get();
      if (url) URL.revokeObjectURL(url);
      writable.reset();
    };
  });
  // The URL is revoked a microtask late, because React's StrictMode unsubscribes and subscribes again within one task.
  const loader$ = download$.pipe(share({ resetOnRefCountZero: () => Promise.resolve() }));
  const writable = createWritable<MediaUrl>({ status: "loading" }, runtime.report, { loader$ });
  return writable.store;
}
