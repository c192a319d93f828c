import { createRequire } from "node:module";

// Both majors are installed side by side. An alias in Vite would not reach React DOM's own `require("react")`.
const require = createRequire(import.meta.url);
for (const name of [
  "react",
  "react/jsx-runtime",
  "react/jsx-dev-runtime",
  "react-dom",
  "react-dom/client",
  "react-dom/server",
]) {
  const older = name.replace(/^[^/]+/, "$&-18");
  require(older);
  require.cache[require.resolve(name)] = require.cache[require.resolve(older)];
}
