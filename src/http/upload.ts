/**
 * A `fetch` for one upload that reports the bytes sent. Browsers stream a request only over HTTP/2, so there it uses
 * `XMLHttpRequest`. Where neither works, as in a service worker, it is plain `fetch` and reports nothing.
 */
export function fetchWithProgress(
  file: Blob,
  customFetch: typeof fetch | undefined,
  onProgress: (sent: number) => void,
): typeof fetch {
  return (input, init) => {
    const request = input as Request;
    if (!customFetch && "XMLHttpRequest" in globalThis) return sendByXhr(request, file, onProgress);
    // Servers require the length. Browsers drop this header, and then the body cannot be a stream.
    request.headers.set("content-length", String(file.size));
    if (!request.headers.has("content-length")) return (customFetch ?? fetch)(request, init);
    let sent = 0;
    const counter = new TransformStream<Uint8Array, Uint8Array>({
      transform(part, next) {
        next.enqueue(part);
        onProgress((sent += part.length));
      },
    });
    const streamed = { body: file.stream().pipeThrough(counter), duplex: "half" };
    return (customFetch ?? fetch)(new Request(request, streamed), init);
  };
}

function sendByXhr(
  { method, url, headers, signal }: Request,
  file: Blob,
  onProgress: (sent: number) => void,
): Promise<Response> {
  return new Promise((resolve, reject) => {
    const xhr = new XMLHttpRequest();
    xhr.open(method, url);
    for (const [name, value] of headers) xhr.setRequestHeader(name, value);
    xhr.upload.onprogress = (event): void => onProgress(event.loaded);
    xhr.onerror = (): void => reject(new TypeError("The upload failed."));
    xhr.onload = (): void => resolve(new Response(xhr.responseText || null, { status: xhr.status }));
    signal.addEventListener("abort", () => xhr.abort());
    xhr.send(file);
  });
}
