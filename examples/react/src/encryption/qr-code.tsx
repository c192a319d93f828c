import type { ReactNode } from "react";
import { encode } from "uqr";

/** Black on white in either theme, since not every scanner reads the inverse. */
export function QrCode({ bytes }: { bytes: readonly number[] }): ReactNode {
  const { data, size } = encode(bytes, { border: 4 });
  const squares = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : "")));
  return (
    <svg
      role="img"
      aria-label="QR code"
      width={240}
      height={240}
      viewBox={`0 0 ${size} ${size}`}
      shapeRendering="crispEdges"
    >
      <rect width={size} height={size} fill="white" />
      <path d={squares.join("")} fill="black" />
    </svg>
  );
}
