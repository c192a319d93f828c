import { hasInjectionContext, inject, provide, type App, type InjectionKey } from "vue";
import type { Client } from "../index.js";

const CLIENT: InjectionKey<Client> = /* @__PURE__ */ Symbol("client");

/** `app.use(matrixPlugin, client)` hands a client to a whole app. The app starts and stops it. */
export function matrixPlugin(app: App, client: Client): void {
  app.provide(CLIENT, client);
}

/** Hands a client to the components below this one, in place of the app's. */
export function provideClient(client: Client): void {
  provide(CLIENT, client);
}

/** The nearest client that was provided. */
export function useClient(): Client {
  const client = hasInjectionContext() && inject(CLIENT, undefined);
  if (!client) throw new Error("useClient() found no client. Call app.use(matrixPlugin, client).");
  return client;
}
