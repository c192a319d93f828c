import {
  appServiceSession,
  beginSso,
  discover,
  DiscoveryError,
  loginWithAppService,
  loginWithPassword,
  loginWithToken,
  register,
  registerAppServiceUser,
} from "matrix-stores";
import { createScript, failure, hang, offline, type Handler } from "matrix-stores/testing";
import { describe, expect, test } from "vitest";
import { metadata } from "../../support/clients/oauth-script.js";

const WELL_KNOWN = /\.well-known\/matrix\/client$/;
const FLOWS = /^GET .*\/login$/;
const MATRIX = "https://matrix.example.org";
const naming = (base_url: unknown) => () => ({ "m.homeserver": { base_url } });
const missing = () => new Response("Not here", { status: 404 });
const loginAnswer = { user_id: "@ada:example.org", device_id: "DEVICE", access_token: "token" };

/** A network with a homeserver at each of `bases`, on which every host's .well-known is `wellKnown`. */
function network(wellKnown: Handler, ...bases: string[]) {
  const script = createScript();
  const serve = (pattern: RegExp, answer: unknown) =>
    script.on(pattern, ({ url }) =>
      bases.some((base) => url.href.startsWith(`${base}/_matrix/`)) ? answer : missing(),
    );
  script.on(WELL_KNOWN, wellKnown);
  serve(/\/versions$/, { versions: ["v1.19"] });
  serve(FLOWS, { flows: [{ type: "m.login.password" }] });
  serve(/^POST .*\/login$/, loginAnswer);
  const { fetch } = script;
  return {
    ...script,
    find: (input: string, allowHttp?: boolean) => discover(input, { fetch, allowHttp }),
    logIn: (homeserver: string) => loginWithPassword({ homeserver, user: "ada", password: "a password", fetch }),
    origins: () => [...new Set(script.asked(/./).map(({ url }) => url.origin))],
  };
}

describe("what the user types", () => {
  test.each([
    "example.org",
    "Example.org ",
    "https://example.org/",
    "@Ada:example.org",
    "example.org:8448",
    "https://matrix.to/#/@ada:example.org",
    "matrix.to/#/%40ada%3Aexample.org?via=example.net",
    "matrix:u/ada:example.org?action=chat",
  ])("%j leads where .well-known says", async (input) => {
    const { find, logIn, origins } = network(naming(`${MATRIX}/`), MATRIX);
    expect(await find(input)).toMatchObject({ homeserver: MATRIX, versions: ["v1.19"], password: true });
    expect(await logIn(input)).toMatchObject({ homeserver: MATRIX, userId: "@ada:example.org" });
    expect(origins()).toEqual(["https://example.org", MATRIX]);
  });

  test.each([
    ["Example.org ", "https://example.org"],
    ["HTTPS://Example.org/#/login", "https://example.org"],
    ["@Ada:example.org:8448", "https://example.org:8448"],
    ["example.org:8448", "https://example.org:8448"],
    ["@ada:[2001:db8::1]:8448", "https://[2001:db8::1]:8448"],
  ])("%j is itself the homeserver where there is no .well-known", async (input, homeserver) => {
    const { find, logIn } = network(missing, homeserver);
    expect([await find(input), await logIn(input)]).toMatchObject([{ homeserver }, { homeserver }]);
  });

  test("a URL with a path is not overruled by its host's .well-known", async () => {
    const { find } = network(naming(MATRIX), MATRIX, "https://example.org/staging");
    expect(await find("https://example.org/staging/")).toMatchObject({ homeserver: "https://example.org/staging" });
    expect(await find("https://example.org/welcome")).toMatchObject({ homeserver: MATRIX });
  });

  test.each([
    "",
    "@ada",
    "ada@example.org",
    "two words",
    "ftp://example.org",
    "https://ada:hunter2@example.org",
    "https://matrix.to/#/#room:example.org",
    "matrix:r/room:example.org",
    "https://matrix.to/#/@ada",
    "matrix.to",
  ])("%j is refused without a request, and is not quoted", async (input) => {
    const { find, origins } = network(missing);
    await expect(find(input)).rejects.toMatchObject({
      outcome: "FAIL_PROMPT",
      message: "Enter a server name such as example.org, its URL, or a user ID.",
    });
    expect(origins()).toEqual([]);
  });

  test("a link in place of the user is read as that user", async () => {
    const { fetch, asked } = network(missing, MATRIX);
    await loginWithPassword({ homeserver: MATRIX, user: "https://matrix.to/#/@ada:example.org", password: "p", fetch });
    expect(asked(/^POST/)[0].body.identifier.user).toBe("@ada:example.org");
  });

  test("plain http beyond loopback needs allowHttp", async () => {
    const { find, origins } = network(missing, "http://example.org");
    await expect(find("http://example.org")).rejects.toThrow("allowHttp");
    expect(origins()).toEqual([]);
    expect(await find("http://example.org", true)).toMatchObject({ homeserver: "http://example.org" });
  });

  test.each(["http://127.0.0.1:1234", "127.0.0.1:1234", "@ada:127.0.0.1:1234"])(
    "%j stays on its port",
    async (input) => {
      const homeserver = "http://127.0.0.1:1234";
      const { find, logIn, on, origins } = network(missing, homeserver, MATRIX);
      on(/^POST .*\/login$/, () => ({ ...loginAnswer, well_known: naming(MATRIX)() }));
      expect([await find(input), await logIn(input)]).toMatchObject([{ homeserver }, { homeserver }]);
      expect(origins()).toEqual([homeserver]);
    },
  );
});

describe.each([
  ["has nothing there", missing],
  ["has a page there", () => new Response("<html>")],
  ["lists versions of something else", () => ({ versions: ["2024-01", "latest"] })],
])("a host with no .well-known that is asked for its versions and %s", (_name, answer) => {
  const secrets = { user: "ada", username: "ada", userId: "@ada:example.org", password: "p", token: "t", asToken: "t" };

  test.each(
    [
      loginWithPassword,
      loginWithToken,
      register,
      beginSso,
      loginWithAppService,
      registerAppServiceUser,
      appServiceSession,
    ].map((each) => [each.name, each] as const),
  )("gets no secret from %s", async (_name, signIn) => {
    const { fetch, on, asked } = network(missing, "https://exampel.org");
    on(/\/versions$/, answer);
    const options = { ...secrets, homeserver: "exampel.org", redirectUri: "https://app.example/", fetch };
    await expect(signIn(options)).rejects.toThrow(DiscoveryError);
    expect(asked(/./).map(({ path }) => path)).toEqual(["/.well-known/matrix/client", "/_matrix/client/versions"]);
  });
});

describe("a faulty .well-known", () => {
  const faults: [string, string, Handler][] = [
    ["answers 500", "FAIL_PROMPT", () => failure(500, "M_UNKNOWN")],
    ["is empty", "FAIL_PROMPT", () => new Response("")],
    ["is HTML", "FAIL_PROMPT", () => new Response("<html>")],
    ["has no base_url", "FAIL_PROMPT", naming(undefined)],
    ["names no URL", "FAIL_ERROR", naming("matrix.example.org")],
    ["names plain http", "FAIL_ERROR", naming("http://matrix.example.org")],
    ["names something that is no homeserver", "FAIL_ERROR", naming("https://blog.example.org")],
  ];

  test.each(faults)("that %s is %s, and no password is sent", async (_fault, outcome, wellKnown) => {
    const { find, logIn, asked } = network(wellKnown, "https://example.org", "http://matrix.example.org");
    await expect(find("example.org")).rejects.toMatchObject({ name: "DiscoveryError", outcome });
    await expect(logIn("example.org")).rejects.toThrow(DiscoveryError);
    expect(asked(/^POST/)).toEqual([]);
  });

  test.each(faults)("that %s does not stop a typed URL that is a homeserver", async (_fault, _outcome, wellKnown) => {
    expect(await network(wellKnown, MATRIX).logIn(MATRIX)).toMatchObject({ homeserver: MATRIX });
  });

  test("that cannot be reached gives way to the name itself, if that is a homeserver", async () => {
    const { find } = network(offline, "https://example.org:8448");
    expect(await find("example.org:8448")).toMatchObject({ homeserver: "https://example.org:8448" });
    await expect(find("example.org")).rejects.toMatchObject({ outcome: "FAIL_PROMPT" });
  });

  test("that is missing on a host with no homeserver is FAIL_ERROR", async () => {
    await expect(network(missing).find("example.org")).rejects.toMatchObject({ outcome: "FAIL_ERROR" });
  });
});

test.each([WELL_KNOWN, /\/versions$/, FLOWS, /\/register$/])(
  "aborting during %s rejects with the reason",
  async (step) => {
    const { on, fetch } = network(naming(MATRIX), MATRIX);
    const controller = new AbortController();
    on(step, () => (controller.abort(new Error("Changed my mind")), hang()));
    await expect(discover("example.org", { fetch, signal: controller.signal })).rejects.toThrow(/^Changed my mind$/);
  },
);

describe("what a server offers", () => {
  test("OAuth 2.0 alone", async () => {
    const { find, on, asked } = network(missing, MATRIX);
    on(FLOWS, () => failure(404, "M_UNRECOGNIZED"));
    on(/auth_metadata$/, () => ({ ...metadata, prompt_values_supported: ["create"] }));
    expect(await find(MATRIX)).toEqual({
      homeserver: MATRIX,
      versions: ["v1.19"],
      oauth: { issuer: metadata.issuer, codeGrant: true, deviceGrant: true, registration: true },
      password: false,
      loginToken: false,
      registration: false,
    });
    expect(asked(/^POST/)).toEqual([]);
  });

  test("preferred single sign-on hides the password, and malformed providers are left out", async () => {
    const { find, on } = network(missing, MATRIX);
    const identity_providers = [{ id: "gh", name: "GitHub", brand: "github", icon: "https://x.example" }, null, {}];
    const sso = { type: "m.login.sso", oauth_aware_preferred: true, identity_providers };
    on(FLOWS, () => ({ flows: [null, { type: "m.login.password" }, sso] }));
    const found = await find(MATRIX);
    expect(found.sso).toEqual({ preferred: true, providers: [{ id: "gh", name: "GitHub", brand: "github" }] });
    expect(found).toMatchObject({ password: false, registration: false });
  });

  test("registration only where an empty request is challenged", async () => {
    const { find, on } = network(missing, MATRIX);
    on(/\/register$/, () => failure(403, "M_FORBIDDEN"));
    expect(await find(MATRIX)).toMatchObject({ registration: false });
    on(/\/register$/, () => Response.json({ flows: [{ stages: ["m.login.dummy"] }] }, { status: 401 }));
    expect(await find(MATRIX)).toMatchObject({ registration: true });
  });

  test("invalid auth_metadata is a warning beside a password, and an error without one", async () => {
    const { find, on } = network(missing, MATRIX);
    on(/auth_metadata$/, () => ({ ...metadata, token_endpoint: "http://id.example.org/token" }));
    const { oauth, password, warning } = await find(MATRIX);
    expect([oauth, password, warning?.message]).toEqual([undefined, true, expect.stringContaining("token_endpoint")]);
    on(FLOWS, () => failure(404, "M_UNRECOGNIZED"));
    await expect(find(MATRIX)).rejects.toThrow("token_endpoint");
  });
});

test.each([
  ["https://fast.example.org/", "https://fast.example.org"],
  ["http://fast.example.org", MATRIX],
  ["https://localhost:8448", MATRIX],
  ["https://gone.example.org", MATRIX],
  ["https://stranger.example.org", MATRIX],
  [7, MATRIX],
])("a login answer whose well_known names %j leaves the session at %s", async (named, homeserver) => {
  const working = ["https://fast.example.org", "http://fast.example.org", "https://localhost:8448"];
  const { logIn, on } = network(missing, MATRIX, "https://stranger.example.org", ...working);
  on(/\/whoami$/, ({ url }) => (working.includes(url.origin) ? loginAnswer : failure(401, "M_UNKNOWN_TOKEN")));
  on(/^POST .*\/login$/, () => ({ ...loginAnswer, well_known: naming(named)() }));
  expect(await logIn(MATRIX)).toMatchObject({ homeserver });
});
