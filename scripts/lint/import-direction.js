import { dirname, relative, resolve, sep } from "node:path";

const ROOT = resolve(import.meta.dirname, "../..");

const BINDINGS = ["react", "vue", "svelte", "extension"];
const OPTIONAL_ENTRIES = [...BINDINGS, "crypto", "html", "testing"];
const PUBLIC_MODULES = ["src/index", ...["api", "oauth", ...OPTIONAL_ENTRIES].map((entry) => `src/${entry}/index`)];

/** The folders of src/ that may import only these others. */
const MAY_IMPORT = new Map([
  ["protocol", ["api"]],
  ["api", ["protocol"]],
  ["http", ["protocol", "api"]],
  ["storage", ["protocol", "api"]],
]);

/** Why `from` may not import `specifier`, if it may not. Paths are resolved, so the depth of a file changes nothing. */
function objection(from, specifier) {
  const to = moduleOf(from, specifier);
  if (to === undefined) return undefined;

  if (from.startsWith("examples/")) {
    const allowed = specifier.startsWith(".") ? to.startsWith("examples/") : PUBLIC_MODULES.includes(to);
    return allowed ? undefined : "Examples import the package by its public names only.";
  }
  if (!to.startsWith("src/")) return "Only src/ is published, so it imports nothing from outside itself.";

  const [layer, target] = [from.split("/")[1], to.split("/")[1]];
  if (layer === target) return undefined;
  if (BINDINGS.includes(layer)) return PUBLIC_MODULES.includes(to) ? undefined : "Bindings use only the public API.";
  if (OPTIONAL_ENTRIES.includes(layer)) return undefined;
  if (OPTIONAL_ENTRIES.includes(target)) return `The core never imports ${target}: every app would have to ship it.`;

  const allowed = MAY_IMPORT.get(layer);
  if (allowed && !allowed.includes(target)) return `${layer} may import only ${allowed.join(" and ")}.`;
  if (layer === "stores" && target === "sync") return "Stores never import sync: data flows from sync to them.";
  if (to === "src/index") return "The core never imports its own public surface, which imports all of it.";
  return undefined;
}

/** The project's module that a specifier names, without its extension. Undefined for another package. */
function moduleOf(from, specifier) {
  if (specifier.startsWith(".")) return inProject(resolve(ROOT, dirname(from), specifier));
  const ownName = /^matrix-stores(\/.+)?$/.exec(specifier);
  return ownName ? `src${ownName[1] ?? ""}/index` : undefined;
}

function inProject(path) {
  return relative(ROOT, path)
    .replaceAll(sep, "/")
    .replace(/\.[jt]sx?$/, "");
}

/** An ESLint rule for files in src/ and examples/. Type imports count too. */
export const importDirection = {
  meta: { type: "problem", schema: [] },
  create(context) {
    const from = inProject(context.filename);
    const check = ({ source }) => {
      const message = typeof source?.value === "string" && objection(from, source.value);
      if (message) context.report({ node: source, message });
    };
    return { "ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration, ImportExpression, TSImportType": check };
  },
};
