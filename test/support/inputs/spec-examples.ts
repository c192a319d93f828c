import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";

/** A YAML file under the spec's `data`. */
export const specFile = (name: string) =>
  parse(readFileSync(join(process.env.MATRIX_SPEC_DIR, "data", `${name}.yaml`), "utf8"));

export const operation = (file: string, path: string, method: string) =>
  specFile(`api/client-server/${file}`).paths[path][method];

export function exampleIn({ content }) {
  const { examples, example, schema } = content["application/json"];
  return examples ? Object.values(examples)[0].value : (example ?? schema.example);
}
