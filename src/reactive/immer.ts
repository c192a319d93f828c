// immer reads `process.env.NODE_ENV` as it loads. Most bundlers replace that, but Vite's library mode does not, and nor
// does a page without a bundler. So a stand-in exists from the first import below until the second has been evaluated.
// immer reads it again when an element of a drafted array is set or deleted, so reducers replace arrays whole.
import { removeProcessStandIn } from "./process-env.js";
import { current, enableMapSet, freeze, Immer, isDraft } from "immer";

removeProcessStandIn();

/** An object and not a re-export, which a bundler would follow straight to the library, leaving out the above. */
export const immer = { current, enableMapSet, freeze, Immer, isDraft };
