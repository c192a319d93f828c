import { useMediaUrl } from "matrix-stores/react";
import type { CSSProperties, ReactNode } from "react";

/** One size for all, so that every avatar of a person shares one download. */
const THUMBNAIL = { width: 96, height: 96, method: "crop" } as const;

/** The same colour for the same ID, wherever it appears. */
export function hueOf(id: string): CSSProperties {
  const hue = [...id].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) % 359, 7);
  return { "--hue": hue } as CSSProperties;
}

/** Decorative: a name always goes with it. */
export function Avatar(props: { id: string; name: string; url?: string; size?: number }): ReactNode {
  const { id, name, size = 36 } = props;
  const { url } = useMediaUrl(props.url, { thumbnail: THUMBNAIL });
  const initial = /[\p{L}\p{N}]/u.exec(name)?.[0].toUpperCase();
  return (
    <span className="avatar" aria-hidden data-initial={url ? "" : initial} style={{ ...hueOf(id), fontSize: size }}>
      {url && <img src={url} alt="" />}
    </span>
  );
}
