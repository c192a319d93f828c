import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { downloadMedia, fetchSupportContacts, loginWithPassword } from "matrix-stores";
import { getTokenOwner } from "matrix-stores/api";
import { type Asked } from "matrix-stores/testing";
import { expect, onTestFinished, test } from "vitest";
import { newClient, scriptedClient, session } from "../../support/clients/clients.js";
import { ISSUER, oauthScript } from "../../support/clients/oauth-script.js";

const originsWith = (token: string, requests: Asked[]) => [
  ...new Set(
    requests
      .filter(({ url, headers, body }) => JSON.stringify([url, [...headers], body]).includes(token))
      .map(({ url }) => url.origin),
  ),
];

async function serve(listener: RequestListener): Promise<string> {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test("no path, media address or server name takes an access token to another host", async () => {
  const { client, script } = await scriptedClient({}, { ...session, homeserver: "https://matrix.example.org" });
  const paths = [
    "//example.net/",
    "/\\example.net/",
    "/../..//example.net",
    "@example.net/",
    ".example.net/",
    "https://example.net/",
  ];
  await Promise.allSettled([
    ...paths.map((path) => client.request({ method: "GET", path })),
    ...["mxc://example.net/a", "https://example.net/a"].map((uri) => downloadMedia(client, uri)),
    fetchSupportContacts(client),
  ]);
  expect(script.asked(/\/example\.net\/a$/)).not.toEqual([]);
  expect(script.asked(/support$/).map(({ url }) => url.host)).toContain("example.org");
  expect(originsWith(session.accessToken, script.asked(/./))).toEqual(["https://matrix.example.org"]);
});

test("after signing in elsewhere, each token has gone only to its own homeserver", async () => {
  const { client, script } = await scriptedClient();
  const other = { ...session, homeserver: "https://example.net", deviceId: "OTHER", accessToken: "other-token" };
  await Promise.allSettled([client.request(getTokenOwner()), client.signIn(other), client.request(getTokenOwner())]);
  await client.syncOnce();
  for (const { accessToken, homeserver } of [session, other]) {
    expect(originsWith(accessToken, script.asked(/./))).toEqual([homeserver]);
  }
});

test("an OAuth issuer gets the refresh token, and never the access token", async () => {
  const { script } = oauthScript();
  const client = newClient({ fetch: script.fetch });
  await client.signIn({
    ...session,
    refreshToken: "first-refresh",
    expiresAt: 0,
    oauth: { issuer: ISSUER, clientId: "c" },
  });
  script.on(/revoke$/, () => ({}));
  await client.syncOnce();
  await client.signOut();
  expect(originsWith("secret-access-token", script.asked(/./))).toEqual([session.homeserver]);
  expect(originsWith("first-refresh", script.asked(/./))).toEqual([new URL(ISSUER).origin]);
});

test("a download that is redirected to another origin goes there without the token", async () => {
  const seen: unknown[] = [];
  const cdn = await serve(({ headers }, response) => (seen.push(headers.authorization), response.end("file")));
  const homeserver = await serve(({ headers }, response) => {
    seen.push(headers.authorization);
    response.writeHead(307, { location: `${cdn}/file` }).end();
  });
  const client = newClient();
  await client.signIn({ ...session, homeserver });
  expect(await (await downloadMedia(client, "mxc://example.org/a")).text()).toBe("file");
  expect(seen).toEqual([`Bearer ${session.accessToken}`, undefined]);
});

test("a host that redirects to a homeserver gets no password", async () => {
  const methods: unknown[] = [];
  const real = await serve(({ url }, response) =>
    url!.endsWith("/versions") ? response.end('{"versions":["v1.19"]}') : response.writeHead(404).end(),
  );
  const homeserver = await serve(({ method, url }, response) => {
    methods.push(method);
    response.writeHead(307, { location: real + url }).end();
  });
  await expect(loginWithPassword({ homeserver, user: "ada", password: "secret" })).rejects.toThrow(
    `redirects to ${real}`,
  );
  expect(methods).toEqual(["GET", "GET"]);
});
