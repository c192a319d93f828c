import type { Client } from "matrix-stores";
import { encryptionStatus$, importKeyFile } from "matrix-stores/crypto";
import { filter, firstValueFrom } from "rxjs";
import type { Running } from "./contender.js";

export { encryption } from "matrix-stores/crypto";

export function withKeys(client: Client): Running {
  return {
    async keysReady() {
      const { error } = await firstValueFrom(encryptionStatus$(client).pipe(filter(({ next }) => next !== "wait")));
      if (error) throw new Error(error.message);
    },
    async read({ file, passphrase }, onBody) {
      await importKeyFile(client, file, passphrase);
      client.events$.subscribe(({ event }) => onBody(event.content.body));
    },
  };
}
