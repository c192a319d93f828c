import type { ReactNode } from "react";

export function Card({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <main className="sign-in">
      <section>
        <h1>{title}</h1>
        {children}
      </section>
    </main>
  );
}
