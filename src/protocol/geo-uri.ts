import { compact } from "./json.js";

// RFC 5870, for WGS 84, which is the only reference system that it defines.

export interface Coordinates {
  /** Degrees north, from -90 to 90. */
  readonly latitude: number;
  /** Degrees east, from -180 to 180. */
  readonly longitude: number;
  /** In metres. */
  readonly altitude?: number | null;
  /** How many metres off it may be. */
  readonly accuracy?: number | null;
}

const MOST_METRES = 1e9;
const RANGES = [
  ["latitude", -90, 90],
  ["longitude", -180, 180],
  ["altitude", -MOST_METRES, MOST_METRES],
  ["accuracy", 0, MOST_METRES],
] as const;

export function whyNotCoordinates(given: Coordinates | undefined): string | undefined {
  for (const [name, least, most] of RANGES) {
    const value = given?.[name] ?? (most === MOST_METRES ? 0 : undefined);
    if (typeof value !== "number" || !(value >= least && value <= most))
      return `A location's ${name} must be a number from ${least} to ${most}.`;
  }
  return undefined;
}

export function formatGeoUri({ latitude, longitude, altitude, accuracy }: Coordinates): string {
  // The grammar has no exponents. Seven decimals of a degree are about a centimetre.
  const decimal = (value: number): string => value.toFixed(7).replace(/\.?0+$/, "");
  const position = [latitude, longitude, altitude].filter((value) => typeof value === "number").map(decimal);
  return `geo:${position.join(",")}${typeof accuracy === "number" ? `;u=${decimal(accuracy)}` : ""}`;
}

/** Also takes what clients send against the grammar: exponents, spaces, Android's query, and a bad altitude or `u`. */
export function parseGeoUri(uri: string | undefined): Coordinates | undefined {
  // Android writes 0,0 for "see the query", which holds a position and a label, or only an address.
  const text = uri
    ?.trim()
    .toLowerCase()
    .replace(/^geo:0,0\?q=([^(&]*).*/, "geo:$1");
  const [position = "", ...parameters] = /^geo:([^?]*)/.exec(text ?? "")?.[1]?.split(";") ?? [];
  const parameter = (name: string): string | undefined =>
    parameters.find((one) => one.startsWith(`${name}=`))?.slice(name.length + 1);
  const [latitude = NaN, longitude = NaN, altitude] = position.split(",").map(numberIn);
  const point = { latitude, longitude };
  if ((parameter("crs") ?? "wgs84") !== "wgs84" || whyNotCoordinates(point)) return undefined;
  const accuracy = numberIn(parameter("u"));
  return compact({
    ...point,
    altitude: whyNotCoordinates({ ...point, altitude }) ? undefined : altitude,
    accuracy: whyNotCoordinates({ ...point, accuracy }) ? undefined : accuracy,
  });
}

function numberIn(text = ""): number | undefined {
  return /^[-+]?\d+(\.\d+)?(e[-+]?\d+)?$/.test(text.trim()) ? Number(text) : undefined;
}
