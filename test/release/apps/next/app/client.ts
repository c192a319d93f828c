import { createClient } from "matrix-stores";
import { encryption } from "matrix-stores/crypto";

export const client = createClient({ encryption: encryption() });
