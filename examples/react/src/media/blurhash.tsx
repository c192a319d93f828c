import { blurhashPixels, type Content } from "matrix-stores";
import { useLayoutEffect, useRef, type ReactNode } from "react";

const SIDE = 32;

/** Fills its parent with the blurred picture that came with a message, if one did. */
export function Blurhash({ content }: { content: Content }): ReactNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  useLayoutEffect(() => {
    const pixels = blurhashPixels(content, SIDE, SIDE);
    canvas.current
      ?.getContext("2d")
      ?.putImageData(pixels ? new ImageData(pixels, SIDE) : new ImageData(SIDE, SIDE), 0, 0);
  }, [content]);
  return <canvas ref={canvas} className="blurhash" width={SIDE} height={SIDE} aria-hidden />;
}
