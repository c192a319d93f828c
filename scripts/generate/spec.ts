import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { dereference, type FileInfo } from "@apidevtools/json-schema-ref-parser";
import { parse } from "yaml";
import { SPEC_VERSION } from "./links.js";
import { DEFINITIONS, EVENTS, typeName } from "./names.js";
import type { Document, Schema } from "./openapi.js";

/** Each map is keyed by file name, without the extension, in sorted order. */
export interface Spec {
  readonly documents: ReadonlyMap<string, Document>;
  readonly definitions: ReadonlyMap<string, Schema>;
  readonly events: ReadonlyMap<string, Schema>;
}

const API = "data/api/client-server";
const EVENT_SCHEMAS = "data/event-schemas/schema";
const ADVICE = `Set it to a checkout of https://github.com/matrix-org/matrix-spec at tag ${SPEC_VERSION}.`;

export async function readSpec(directory: string | undefined): Promise<Spec> {
  if (!directory) throw new Error(`MATRIX_SPEC_DIR is not set. ${ADVICE}`);
  for (const folder of [API, EVENT_SCHEMAS]) {
    if (!existsSync(resolve(directory, folder))) {
      throw new Error(`MATRIX_SPEC_DIR is ${directory}, which has no ${folder}. ${ADVICE}`);
    }
  }

  const documents = await readFolder<Document>(resolve(directory, API));
  const definitions = await readFolder<Schema>(resolve(directory, API, "definitions"), { recursive: true });
  const events = await readFolder<Schema>(resolve(directory, EVENT_SCHEMAS));
  if (documents.size === 0) throw new Error(`MATRIX_SPEC_DIR is ${directory}, whose ${API} is empty. ${ADVICE}`);
  // It lists the ways to send a token, and is no schema.
  definitions.delete("security");
  return { documents, definitions, events };
}

async function readFolder<T>(folder: string, options: { recursive?: boolean } = {}): Promise<Map<string, T>> {
  const files = (await readdir(folder, options)).filter((file) => file.endsWith(".yaml"));
  const read = new Map<string, T>();
  for (const name of files.map((file) => file.replace(/\.yaml$/, "")).sort()) {
    const resolved = await dereference(join(folder, `${name}.yaml`), {
      resolve: { http: false },
      parse: { yaml: { order: 1, canParse: ".yaml", parse: parseAndMark } },
      dereference: { circular: false, excludedPathMatcher: isExample },
    });
    read.set(name, resolved as T);
  }
  return read;
}

function isExample(path: string): boolean {
  return /\/examples?(\/|$)/.test(path);
}

function parseAndMark({ url, data }: FileInfo): object {
  const parsed = parse(data.toString()) as Document | Schema;
  if ("paths" in parsed) markComponents(parsed);
  else markFile(parsed, decodeURIComponent(url));
  return parsed;
}

function markComponents(document: Document): void {
  for (const schema of Object.values(document.components?.schemas ?? {})) {
    if (schema.title) schema["x-definition"] = { name: typeName(schema.title), module: DEFINITIONS, open: false };
  }
}

function markFile(schema: Schema, path: string): void {
  const file = basename(path, ".yaml");
  // Anyone may add keys to an event or to its content.
  const open = path.includes("/data/event-schemas/");
  const content = [schema, ...(schema.allOf ?? [])].find((part) => part.properties?.content)?.properties?.content;

  if (open && file.startsWith("m.") && content) {
    // The titles of event schemas are mostly sentences, so the event type names the content.
    const name = `${typeName(file)}Content`;
    schema.properties = {
      ...schema.properties,
      content: { allOf: [content], "x-definition": { name, module: EVENTS, open } },
    };
    delete schema.title;
    delete content.title;
  } else {
    schema["x-definition"] = { name: typeName(titleOf(schema) ?? file), module: DEFINITIONS, open };
  }
}

/** A schema that extends a definition often carries its title on the part that it adds. */
export function titleOf(schema: Schema): string | undefined {
  return schema.title ?? schema.allOf?.find((part) => part.title && !part["x-definition"])?.title;
}
