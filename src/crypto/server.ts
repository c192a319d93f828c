// What `matrix-stores/crypto` is on a server. A bundled copy of the WASM package throws there as soon as it is evaluated.
export * from "./api.js";
export { encryption } from "./lazy.js";
