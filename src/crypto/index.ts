export * from "./api.js";
export { encryption } from "./encryption.js";
