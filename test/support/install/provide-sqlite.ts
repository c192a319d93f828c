// Run before an example that uses `diskStorage`.
import { provideSqlite } from "./sqlite.js";

await provideSqlite();
