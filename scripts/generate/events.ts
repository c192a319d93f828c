import { EVENTS, typeName } from "./names.js";
import type { Schema } from "./openapi.js";
import { named, shapeOf } from "./schema.js";
import type { Shape } from "./shape.js";

/** The content of each event type. A file named `type$variant` describes one member of that type's union. */
export function eventContents(schemas: ReadonlyMap<string, Schema>): Map<string, Shape> {
  const contents = new Map<string, Shape>();
  for (const [file, schema] of schemas) {
    const content = schema.properties?.content;
    if (content) contents.set(file, shapeOf(content, { name: typeName(file), module: EVENTS, open: true }));
  }

  const byType = new Map<string, Shape>();
  for (const [type, content] of contents) {
    if (type.includes("$")) continue;
    const members = [...contents].filter(([file]) => file.startsWith(`${type}$`)).map(([, variant]) => variant);
    // The general schema stays out of the union: it matches every variant, so nothing would narrow.
    const variants = named({ kind: "union", members }, `${typeName(type)}Content`, EVENTS);
    byType.set(type, members.length > 0 ? variants : content);
  }
  return byType;
}
