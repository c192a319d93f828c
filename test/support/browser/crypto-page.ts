import * as crypto from "matrix-stores/crypto";
import "./tab-page.js";

/** What a test finds as `secure` inside `page.evaluate`, beside `tab`. */
const exposed = {
  crypto,
  start: (options?: crypto.EncryptionOptions) => tab.create({ encryption: crypto.encryption(options) }).start(),
  status: () => tab.sdk.loaded(crypto.encryptionStatus$(tab.client)),
  keyDatabases: async () =>
    (await indexedDB.databases()).flatMap(({ name }) => (name!.includes("/keys/") ? name! : [])),
};

declare global {
  var secure: typeof exposed;
}
globalThis.secure = exposed;
