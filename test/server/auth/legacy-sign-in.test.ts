import {
  appServiceSession,
  AuthRequiredError,
  CapabilityError,
  changePassword,
  createLoginToken,
  deactivateAccount,
  deleteDevices,
  discover,
  loginWithAppService,
  loginWithPassword,
  loginWithToken,
  register,
  registerAppServiceUser,
  registerGuest,
  requestWithAuth,
  UserSuspendedError,
  type AuthAnswer,
  type AuthChallenge,
  type Client,
  type Session,
} from "matrix-stores";
import { createRoom, deleteDevice, getDevices, getTokenOwner } from "matrix-stores/api";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { collect, live, liveClient, newClient, until } from "../../support/clients/clients.js";
import { startStrictSynapse, unique, type StrictSynapse } from "../../support/servers/strict-synapse.js";
import { registerUser } from "../../support/bare-api/users.js";

let synapse: StrictSynapse;
beforeAll(async () => void (synapse = await startStrictSynapse()));
afterAll(() => synapse?.stop());

const whoami = (client: Client) => client.request(getTokenOwner());
const statusOf = (client: Client) => client.session$.get().status;
const devicesOf = async (client: Client) => (await client.request(getDevices())).devices ?? [];

async function signedIn(session: Session) {
  const client = newClient();
  await client.signIn(session);
  return client;
}

/** Asks with this very token, where a client would renew it. */
async function isAccepted({ homeserver, accessToken }: Session) {
  const headers = { authorization: `Bearer ${accessToken}` };
  return (await fetch(`${homeserver}/_matrix/client/v3/account/whoami`, { headers })).ok;
}

async function clientWithRoom(session: Session) {
  const client = await liveClient(session);
  const { room_id: roomId } = await client.request(createRoom({ body: { name: "Notes" } }));
  await until(client.rooms$, (rooms) => rooms[0]?.name === "Notes");
  return { client, roomId };
}

async function expectEcho(client: Client, roomId: string, text: string) {
  const echo = until(client.events$, ({ event }) => event.content.body === text);
  await client.room(roomId).sendText(text);
  const { event } = await echo;
  expect(client.session$.get()).toMatchObject({ status: "signed-in", userId: event.sender });
}

describe("signing in", () => {
  test("discover says what Synapse offers", async () => {
    const found = await discover(`${synapse.url}/ `);
    expect(found).toMatchObject({ homeserver: synapse.url, password: true, loginToken: true, registration: true });
    expect([found.oauth, found.sso, found.warning]).toEqual([undefined, undefined, undefined]);
  });

  test("a password works with a user ID, an email address or a phone number, and names the device", async () => {
    const threepids = [
      { medium: "email", address: "ada@example.org" },
      { medium: "msisdn", address: "447700900123" },
    ];
    const { user, ...rest } = await synapse.addUser({ threepids });
    const sessions = [
      await loginWithPassword({ ...rest, user: ` ${user.replace("@u", "@U")}`, deviceName: "Laptop" }),
      await loginWithPassword({ ...rest, email: "Ada@Example.org " }),
      await loginWithPassword({ ...rest, phone: "07700 900123", country: "gb" }),
    ];
    expect(sessions.map(({ userId }) => userId)).toEqual([user, user, user]);
    expect(await devicesOf(await signedIn(sessions[2]!))).toContainEqual(
      expect.objectContaining({ device_id: sessions[0]!.deviceId, display_name: "Laptop" }),
    );
  });

  test("a login token from one device signs in another, once", async () => {
    const { homeserver, user, password } = await synapse.addUser();
    const client = await signedIn(await loginWithPassword({ homeserver, user, password }));
    const { token } = await createLoginToken(client, { password });
    expect(await whoami(await signedIn(await loginWithToken({ homeserver, token })))).toMatchObject({ user_id: user });
    await expect(loginWithToken({ homeserver, token })).rejects.toMatchObject({ errcode: "M_FORBIDDEN" });
  });

  test("no login token is asked for where the capability is off", async () => {
    const { session, password } = await registerUser(inject("synapse"));
    await expect(createLoginToken(await signedIn(session), { password })).rejects.toThrow(CapabilityError);
  });
});

describe("the session", () => {
  test("outlives its first access token", async () => {
    const session = await loginWithPassword(await synapse.addUser());
    const { client, roomId } = await clientWithRoom(session);
    const states = collect(client.session$);
    await expect.poll(() => isAccepted(session)).toBe(false);
    await expectEcho(client, roomId, "still here");
    expect(states).toHaveLength(1);
  });

  test("after a soft logout, the same device comes back to its rooms and sends what was waiting", async () => {
    const account = await synapse.addUser();
    const first = await loginWithPassword(account);
    const { client, roomId } = await clientWithRoom(first);
    const expiring = await loginWithPassword({ ...account, deviceId: first.deviceId });
    await client.signIn({ ...expiring, refreshToken: undefined });
    await expect.poll(() => whoami(client).then(String, () => statusOf(client))).toBe("soft-logout");
    expect(client.rooms$.get()).toMatchObject([{ id: roomId }]);
    await client.room(roomId).sendText("written meanwhile");

    const echo = until(client.events$, ({ event }) => event.content.body === "written meanwhile");
    await client.signIn(await loginWithPassword({ ...account, deviceId: first.deviceId }));
    await echo;
    expect(await devicesOf(client)).toMatchObject([{ device_id: first.deviceId }]);
  });

  test("signing out everywhere ends the other devices too", async () => {
    const { name, password, session } = await registerUser(inject("synapse"));
    const client = await liveClient(await loginWithPassword({ homeserver: session.homeserver, user: name, password }));
    await client.signOut({ everywhere: true });
    expect([statusOf(client), await isAccepted(session)]).toEqual(["signed-out", false]);
  });

  test("a lock wipes nothing, and the client notices by itself when it lifts", async () => {
    const account = await synapse.addUser();
    const { client, roomId } = await clientWithRoom(await loginWithPassword(account));
    await synapse.admin("PUT", `/v2/users/${account.user}`, { locked: true });
    await expect(client.request(getDevices())).rejects.toMatchObject({ errcode: "M_USER_LOCKED" });
    await until(client.sync$, ({ status }) => status === "offline");
    expect([statusOf(client), client.rooms$.get().length]).toEqual(["locked", 1]);

    await synapse.admin("PUT", `/v2/users/${account.user}`, { locked: false });
    await until(client.session$, ({ status }) => status === "signed-in");
    await expectEcho(client, roomId, "back");
  });

  test("a suspension is a typed error that ends nothing", async () => {
    const account = await synapse.addUser();
    const { client, roomId } = await clientWithRoom(await loginWithPassword(account));
    await synapse.admin("PUT", `/v1/suspend/${account.user}`, { suspend: true });
    await expect(client.request(createRoom({ body: {} }))).rejects.toThrow(UserSuspendedError);
    await synapse.admin("PUT", `/v1/suspend/${account.user}`, { suspend: false });
    await expectEcho(client, roomId, "back");
  });
});

describe("registering", () => {
  const password = "a long new password";
  const newToken = async () => (await synapse.admin("POST", "/v1/registration_tokens/new", {})).token!;
  const agree = async ({ stages: [{ type }] }: AuthChallenge): Promise<AuthAnswer> =>
    type === "m.login.terms" ? { type } : { type: "m.login.registration_token", token: await newToken() };

  test("asks nothing where the server wants only the dummy stage, and says when a name is taken", async () => {
    const wish = { homeserver: inject("synapse"), username: unique("new"), password };
    expect(await register(wish)).toMatchObject({
      userId: `@${wish.username}:localhost`,
      refreshToken: expect.any(String),
    });
    await expect(register(wish)).rejects.toMatchObject({ errcode: "M_USER_IN_USE" });
  });

  test("never accepts terms or skips a token on the user's behalf", async () => {
    await expect(register({ homeserver: synapse.url, password })).rejects.toThrow(AuthRequiredError);
  });

  test("goes through a registration token, a wrong one first, and the terms", async () => {
    const asked: AuthChallenge[] = [];
    const session = await register({
      homeserver: synapse.url,
      username: unique("new"),
      password,
      authenticate: (challenge) =>
        asked.push(challenge) === 1 ? { type: "m.login.registration_token", token: "wrong" } : agree(challenge),
    });
    expect(asked.map(({ stages, error }) => [stages[0].type, error?.errcode])).toEqual([
      ["m.login.registration_token", undefined],
      ["m.login.registration_token", "M_UNAUTHORIZED"],
      ["m.login.terms", undefined],
    ]);
    expect(asked[2]!.stages[0].policies).toMatchObject([
      { version: "1.0", translations: [{ language: "en", url: expect.stringContaining(synapse.url) }] },
    ]);
    expect(await whoami(await signedIn(session))).toMatchObject({ user_id: session.userId });
  });

  test("waits for the link in an email, which is sent again only on request", async () => {
    const [type, email] = ["m.login.email.identity", `${unique("new")}@example.org`] as const;
    const steps: (() => AuthAnswer | Promise<AuthAnswer>)[] = [
      () => ({ type, email }),
      () => ({ type, email }),
      () => ({ type, email, resend: true }),
      async () => (await fetch(synapse.mailbox.linksTo(email).at(-1)!), { type: "done" }),
    ];
    const { userId } = await register({
      homeserver: synapse.url,
      password,
      prefer: type,
      authenticate: (challenge) => (challenge.stages[0].type === type ? steps.shift()!() : agree(challenge)),
    });
    expect(synapse.mailbox.linksTo(email)).toHaveLength(2);
    expect(await loginWithPassword({ homeserver: synapse.url, email, password })).toMatchObject({ userId });
  });

  test("a guest syncs, and keeps its ID on becoming a user", async () => {
    const guest = await registerGuest({ homeserver: synapse.url });
    const client = await liveClient(guest);
    expect(await whoami(client)).toMatchObject({ is_guest: true });
    await client.signIn(await register({ homeserver: synapse.url, guest, password, authenticate: agree }));
    await live(client);
    expect(await whoami(client)).toMatchObject({ user_id: guest.userId, is_guest: false });
  });

  test("a guest is refused where the server has none", async () => {
    await expect(registerGuest({ homeserver: inject("synapse") })).rejects.toMatchObject({ status: 403 });
  });
});

describe("user-interactive authentication", () => {
  async function twoDevices() {
    const { name: user, password, session: other } = await registerUser(inject("synapse"));
    const account = { homeserver: other.homeserver, user, password };
    return { account, password, other, client: await liveClient(await loginWithPassword(account)) };
  }

  test("a wrong password is asked for again, and does not end the session", async () => {
    const { client, password, other } = await twoDevices();
    const errors: unknown[] = [];
    await deleteDevices(client, [other.deviceId], {
      authenticate: ({ error }) => ({
        type: "m.login.password",
        password: errors.push(error?.errcode) === 1 ? "wrong" : password,
      }),
    });
    expect(errors).toEqual([undefined, "M_FORBIDDEN"]);
    expect([statusOf(client), await isAccepted(other)]).toEqual(["signed-in", false]);
  });

  test("a script with a wrong password gets an error and not a loop", async () => {
    const { client, other } = await twoDevices();
    const call = deleteDevice({ deviceId: other.deviceId });
    const authenticate = () => ({ type: "m.login.password", password: "wrong" }) as const;
    for (const options of [{ password: "wrong" }, { authenticate }]) {
      await expect(requestWithAuth(client, call, options)).rejects.toMatchObject({ errcode: "M_FORBIDDEN" });
    }
    expect(await isAccepted(other)).toBe(true);
  });

  test.each([undefined, false])("changing the password, with signOutOtherDevices %s", async (signOutOtherDevices) => {
    const { client, account, password, other } = await twoDevices();
    await changePassword(client, { password, newPassword: "another password", signOutOtherDevices });
    expect(await isAccepted(other)).toBe(signOutOtherDevices === false);
    const { userId } = await loginWithPassword({ ...account, password: "another password" });
    expect(await whoami(client)).toMatchObject({ user_id: userId });
  });

  test("deactivating closes the account and wipes it here", async () => {
    const { client, account, password } = await twoDevices();
    await client.request(createRoom({ body: {} }));
    await until(client.rooms$, (rooms) => rooms.length === 1);
    await deactivateAccount(client, { password, erase: true });
    expect([statusOf(client), client.rooms$.get()]).toEqual(["signed-out", []]);
    await expect(loginWithPassword(account)).rejects.toMatchObject({ status: 403 });
  });
});

describe("an application service", () => {
  async function bridged() {
    const service = { homeserver: synapse.url, asToken: synapse.asToken };
    return { service, userId: await registerAppServiceUser({ ...service, username: unique("bridge") }) };
  }

  test("signs in as one of its users, and as nobody else", async () => {
    const { service, userId } = await bridged();
    const session = await loginWithAppService({ ...service, user: userId });
    expect(session.accessToken).not.toBe(service.asToken);
    expect(await whoami(await signedIn(session))).toMatchObject({ user_id: userId, device_id: session.deviceId });
    const { user } = await synapse.addUser();
    await expect(loginWithAppService({ ...service, user })).rejects.toMatchObject({ status: 403 });
  });

  test.each([undefined, "BRIDGE"])(
    "acts as a user with device %s, and keeps its token on signing out",
    async (deviceId) => {
      const { service, userId } = await bridged();
      const session = await appServiceSession({ ...service, userId, deviceId });
      const { client, roomId } = await clientWithRoom(session);
      const owner = await whoami(client);
      expect([owner.user_id, owner.device_id]).toEqual([userId, deviceId]);
      await expectEcho(client, roomId, "from the bridge");
      await client.signOut();
      expect(await isAccepted(session)).toBe(true);
    },
  );

  test("deletes a device without being asked for proof", async () => {
    const { service, userId } = await bridged();
    const { deviceId } = await loginWithAppService({ ...service, user: userId });
    const client = await signedIn(await appServiceSession({ ...service, userId }));
    await deleteDevices(client, [deviceId]);
    expect(await devicesOf(client)).toEqual([]);
  });

  test("an ordinary token cannot pass for a service's", async () => {
    const { homeserver, accessToken } = (await registerUser(inject("synapse"))).session;
    const acting = appServiceSession({ homeserver, asToken: accessToken, userId: "@bridge-x:localhost" });
    await expect(acting).rejects.toThrow("cannot act as @bridge-x:localhost");
  });
});
