export const SPEC_VERSION = "v1.19";

/** Where two operations share a method and a path, the published spec prefixes the anchor of one. */
const ANCHOR_PREFIXES = new Map([
  ["inviteBy3PID", "thirdparty_"],
  ["peekEvents", "peeking_"],
]);

export function operationLink(id: string, method: string, path: string): string {
  return link((ANCHOR_PREFIXES.get(id) ?? "") + method + path);
}

function link(heading: string): string {
  const anchor = heading.toLowerCase().replace(/[^a-z0-9_-]/g, "");
  return `https://spec.matrix.org/${SPEC_VERSION}/client-server-api/#${anchor}`;
}
