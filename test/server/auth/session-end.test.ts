import {
  changePassword,
  loaded,
  loginWithPassword,
  memoryStorage,
  outbox$,
  requestWithAuth,
  type Client,
  type Session,
} from "matrix-stores";
import { changePassword as changePasswordCall, getTokenOwner } from "matrix-stores/api";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { collect, liveClient, newClient, ROOM, until } from "../../support/clients/clients.js";
import { startStrictSynapse, type StrictSynapse } from "../../support/servers/strict-synapse.js";
import { startSynapse } from "../../support/servers/synapse.js";
import { registerUser } from "../../support/bare-api/users.js";

let synapse: StrictSynapse;
beforeAll(async () => void (synapse = await startStrictSynapse()));
afterAll(() => synapse?.stop());

const statusOf = (client: Client) => client.session$.get().status;
const whoami = (client: Client) => client.request(getTokenOwner());
const unsentIn = async (client: Client) => (await loaded(outbox$(client.room(ROOM)))).length;

async function isAccepted({ homeserver, accessToken }: Session) {
  const headers = { authorization: `Bearer ${accessToken}` };
  return (await fetch(`${homeserver}/_matrix/client/v3/account/whoami`, { headers })).ok;
}

/** A client with one unsent message. `outlive` waits until every token that it now has would have expired. */
async function signedIn(requestRefreshToken?: boolean) {
  const account = await synapse.addUser();
  const session = await loginWithPassword({ ...account, requestRefreshToken });
  const client = newClient();
  await client.signIn(session);
  await client.room(ROOM).sendText("unsent");
  const outlive = async () => {
    const witness = await loginWithPassword({ ...(await synapse.addUser()), requestRefreshToken: true });
    await expect.poll(() => isAccepted(witness)).toBe(false);
  };
  return { ...account, account, session, client, outlive };
}

test.each([false, true])(
  "a password change signs the others out and never this device, with requestRefreshToken %s",
  async (requestRefreshToken) => {
    const { account, password, client, outlive } = await signedIn(requestRefreshToken);
    const other = await loginWithPassword(account);
    const states = collect(client.session$);
    await changePassword(client, { password, newPassword: "another password" });
    expect(await isAccepted(other)).toBe(false);
    await outlive();
    await whoami(client);
    expect([states.length, await unsentIn(client)]).toEqual([1, 1]);
  },
);

test("a password change by the bare call costs the refresh token, and wipes nothing", async () => {
  const { password, client, outlive } = await signedIn(true);
  await requestWithAuth(client, changePasswordCall({ body: { new_password: "another password" } }), { password });
  await outlive();
  await expect(whoami(client)).rejects.toThrow();
  expect([statusOf(client), await unsentIn(client)]).toEqual(["soft-logout", 1]);
});

test.each([false, true])(
  "a password change on another device wipes this one, with requestRefreshToken %s",
  async (requestRefreshToken) => {
    const { account, password, client } = await signedIn(requestRefreshToken);
    const other = newClient();
    await other.signIn(await loginWithPassword(account));
    await changePassword(other, { password, newPassword: "another password" });
    await client.start();
    await until(client.session$, ({ status }) => status !== "signed-in");
    expect([statusOf(client), await unsentIn(client)]).toEqual(["signed-out", 0]);
  },
);

test("a saved copy of the session does not undo its refreshes", async () => {
  const { session, client, outlive } = await signedIn(true);
  await outlive();
  await whoami(client);
  await client.signIn(session);
  expect(await whoami(client)).toMatchObject({ user_id: session.userId });
});

test("signing out of a locked account never shows it as signed in", async () => {
  const { user, session, client } = await signedIn();
  await synapse.admin("PUT", `/v2/users/${user}`, { locked: true });
  await expect(whoami(client)).rejects.toThrow("M_USER_LOCKED");
  const states = collect(client.session$);
  await client.signOut();
  expect(states.map(({ status }) => status)).toEqual(["locked", "signed-out"]);
  await synapse.admin("PUT", `/v2/users/${user}`, { locked: false });
  expect(await isAccepted(session)).toBe(false);
});

test("an app that is opened after the end of session_lifetime shows a soft logout", async () => {
  const { url: homeserver, stop } = await startSynapse({ session_lifetime: "2s" });
  onTestFinished(stop);
  const { name: user, password } = await registerUser(homeserver);
  for (const requestRefreshToken of [false, true]) {
    const session = await loginWithPassword({ homeserver, user, password, requestRefreshToken });
    const storage = memoryStorage();
    await (await liveClient(session, { storage })).stop();
    await expect.poll(() => isAccepted(session)).toBe(false);
    const client = newClient({ storage });
    await client.start();
    await expect.poll(() => statusOf(client)).toBe("soft-logout");
  }
});
