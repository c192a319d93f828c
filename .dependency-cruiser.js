/** The layers of `src`, from the top. Each imports only from those below it. Folders on one line do not import each other. */
const LAYERS = [
  ["features"],
  ["client"],
  ["tabs"],
  ["sync", "outbox"],
  ["auth"],
  ["stores"],
  ["log"],
  ["reactive"],
  ["storage", "http"],
  ["api", "protocol"],
];
const BINDINGS = ["react", "vue", "svelte", "extension"];
const OPTIONAL = [
  ...BINDINGS,
  "crypto",
  "devtools",
  "encrypted-storage",
  "html",
  "markdown",
  "node",
  "search",
  "testing",
];

const folders = (names) => `^src/(${names.join("|")})/`;
const PUBLIC = `^src/(index|oauth|crypto/lazy|(api|${OPTIONAL.join("|")})/index)\\.ts$`;
const rule = (name, comment, from, to) => ({ name, comment, severity: "error", from, to });

const layerRules = LAYERS.flatMap((layer, depth) =>
  layer.map((folder) => {
    // The generated calls and the protocol's rules are made of each other's types.
    const allowed = [...(depth === LAYERS.length - 1 ? layer : [folder]), ...LAYERS.slice(depth + 1).flat()];
    const comment = `${folder} may import only from ${allowed.join(", ")}.`;
    return rule("layers", comment, { path: folders([folder]) }, { path: "^src/", pathNot: folders(allowed) });
  }),
);

/** @type {import("dependency-cruiser").IConfiguration} */
export default {
  forbidden: [
    ...layerRules,
    rule("no-circles", "Types count too.", { path: "^src/" }, { circular: true }),
    rule(
      "known-folder",
      "A new folder needs a place in LAYERS, or among the entry points.",
      { path: "^src/.+/", pathNot: folders([...LAYERS.flat(), ...OPTIONAL]) },
      {},
    ),
    rule(
      "optional-stays-optional",
      "Every app would have to ship it.",
      { path: "^src/(index|oauth)\\.ts$" },
      { path: folders(OPTIONAL) },
    ),
    rule(
      "pure-reducers",
      "A reducer gets its records as a value. log/update-room.ts loads and saves them.",
      { path: "^src/log/reducers/" },
      { path: ["^src/(reactive|http)/", "^src/storage/transaction", "^src/log/(update|load)-room"] },
    ),
    rule(
      "bindings-use-the-public-api",
      "A rule that one binding needs belongs in a store.",
      { path: folders(BINDINGS) },
      { path: "^src/", pathNot: [PUBLIC, "^src/$1/"] },
    ),
    rule(
      "examples-use-the-public-api",
      "They show what users can write.",
      { path: "^examples/" },
      { path: "^src/", pathNot: PUBLIC },
    ),
    rule(
      "immer-loads-once",
      "It needs a stand-in for process.env while it loads.",
      { path: "^src/", pathNot: "^src/reactive/immer" },
      { path: "node_modules/immer/", dependencyTypesNot: ["type-only"] },
    ),
    rule("only-src-is-published", "", { path: "^src/" }, { path: "^(test|scripts|examples|bench)/" }),
  ],
  options: {
    tsPreCompilationDeps: true,
    tsConfig: { fileName: "tsconfig.json" },
    doNotFollow: { path: "node_modules" },
    exclude: { path: "/dist/" },
  },
};
