import {
  fetchCapabilities,
  fetchSupportContacts,
  ForbiddenError,
  isUserLocked,
  isUserSuspended,
  setUserLocked,
  setUserSuspended,
} from "matrix-stores";
import { expect, test } from "vitest";
import { ada, scriptedClient, session } from "../support/clients/clients.js";
import { exampleIn, operation } from "../support/inputs/spec-examples.js";

test.each([
  ["lock", "locked", setUserLocked, isUserLocked],
  ["suspend", "suspended", setUserSuspended, isUserSuspended],
])("an administrator can %s a user", async (action, flag, set, is) => {
  const { client, script } = await scriptedClient();
  const [get, put] = ["get", "put"].map((method) => operation("admin", `/v1/admin/${action}/{userId}`, method));
  script.on(/capabilities/, () => ({ capabilities: { "m.account_moderation": { [action]: true } } }));
  script.on(/^GET .*admin/, () => exampleIn(get.responses[200]));
  script.on(/^PUT .*admin/, () => exampleIn(put.responses[200]));
  await set(client, ada, true);
  expect(script.asked(/admin/)).toMatchObject([
    { path: `/_matrix/client/v1/admin/${action}/${encodeURIComponent(ada)}`, body: exampleIn(put.requestBody) },
  ]);
  expect(await is(client, ada)).toBe(exampleIn(get.responses[200])[flag]);
  script.on(/admin/, () => Response.json(exampleIn(put.responses[403]), { status: 403 }));
  await expect(set(client, ada, false)).rejects.toBeInstanceOf(ForbiddenError);
});

test("support contacts come from the name in the user's ID, without the token", async () => {
  const { client, script } = await scriptedClient({}, { ...session, homeserver: "https://matrix.example.org" });
  expect(await fetchSupportContacts(client)).toEqual({ contacts: [] });
  script.on(/support$/, () => exampleIn(operation("support", "/matrix/support", "get").responses[200]));
  expect(await fetchSupportContacts(client)).toEqual({
    contacts: [
      { role: "m.role.admin", userId: "@admin:example.org", email: "admin@example.org" },
      { role: "m.role.security", email: "security@example.org" },
    ],
    supportPage: "https://example.org/support.html",
  });
  const { url, headers } = await script.nth(/support$/);
  expect([url.href, headers.get("authorization")]).toEqual(["https://example.org/.well-known/matrix/support", null]);
});

test("the example's capabilities are read", async () => {
  const { client, script } = await scriptedClient();
  script.on(/capabilities/, () => exampleIn(operation("capabilities", "/capabilities", "get").responses[200]));
  expect(await fetchCapabilities(client)).toMatchObject({
    changePassword: false,
    roomVersions: { default: "1", stable: ["1", "2"], unstable: ["3", "test-version"] },
    raw: { "com.example.custom.ratelimit": { max_requests_per_hour: 600 } },
  });
});
