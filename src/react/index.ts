export { MatrixProvider, useClient, type MatrixProviderProps } from "./provider.js";
export { useStore } from "./use-store.js";
