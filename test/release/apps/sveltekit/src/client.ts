import { createClient } from "matrix-stores";
import { encryption } from "matrix-stores/crypto/lazy";

export const client = createClient({ encryption: encryption() });
