import type { ReactNode } from "react";
import { Matrix } from "./matrix";

export default function Layout({ children }: { children: ReactNode }) {
  return (
    <html lang="en">
      <body>
        <Matrix>{children}</Matrix>
      </body>
    </html>
  );
}
