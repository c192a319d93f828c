import { argv, stdout } from "node:process";
import { createClient, loaded, loginWithPassword } from "matrix-stores";

const [homeserver, user, password] = argv.slice(2);
const client = createClient();
await client.signIn(await loginWithPassword({ homeserver, user, password }));
await client.syncOnce();
stdout.write(JSON.stringify((await loaded(client.rooms$)).map((room) => room.name)));
await client.stop();
