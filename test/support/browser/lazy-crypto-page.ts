import { encryptionStatus$ } from "matrix-stores/crypto";
import { encryption } from "matrix-stores/crypto/lazy";
import { exposed } from "./tab-page.js";

const client = exposed.create({ encryption: encryption() });
encryptionStatus$(client).subscribe(({ isVerified }) => (document.title = isVerified ? "verified" : "unverified"));
void client.start();
