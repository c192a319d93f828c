import type { ReactNode } from "react";

export function Alert({ message }: { message: string | undefined }): ReactNode {
  return (
    message && (
      <p className="alert" role="alert">
        {message}
      </p>
    )
  );
}
