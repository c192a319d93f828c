import { createContext, createElement, useContext, type ReactElement, type ReactNode } from "react";
import type { Client } from "../index.js";

const ClientContext = /* @__PURE__ */ createContext<Client | undefined>(undefined);

export interface MatrixProviderProps {
  client: Client;
  children?: ReactNode;
}

/** Hands a client to the components below. A client outlives any component, so the app starts and stops it. */
export function MatrixProvider({ client, children }: MatrixProviderProps): ReactElement {
  return createElement(ClientContext.Provider, { value: client }, children);
}

/** The client of the nearest `MatrixProvider`. */
export function useClient(): Client {
  const client = useContext(ClientContext);
  if (!client) throw new Error("useClient() found no client. Render it inside <MatrixProvider client={client}>.");
  return client;
}
