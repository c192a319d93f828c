export { createScript, failure, hang, offline, type Asked, type Handler } from "matrix-stores/testing";

export function deferred<T = unknown>() {
  let resolve!: (value: T) => void;
  return { promise: new Promise<T>((settle) => (resolve = settle)), resolve };
}
