export { createClient, type ClientOptions } from "./create-client.js";
export type { Encryption } from "./encryption.js";
export type { Client, Room } from "./handles.js";
