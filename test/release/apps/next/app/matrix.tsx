"use client";

import { MatrixProvider, useClient } from "matrix-stores/react";
import { useEffect, type ReactNode } from "react";
import { client } from "./client";

export function Matrix({ children }: { children: ReactNode }) {
  return (
    <MatrixProvider client={client}>
      <RunClient />
      {children}
    </MatrixProvider>
  );
}

function RunClient() {
  const client = useClient();
  useEffect(() => {
    void client.start();
    return () => void client.stop();
  }, [client]);
  return null;
}
