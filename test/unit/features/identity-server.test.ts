import { inspect } from "node:util";
import { createRoom, findIdentityServer, IdentityTermsError, inviteByEmail } from "matrix-stores";
import { failure, hang } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { joinedRoom, session } from "../../support/clients/clients.js";

const policy = (name) => ({
  version: "1",
  en: { name, url: `https://id.example/${name}/en` },
  fr: { name, url: `https://id.example/${name}/fr` },
});

/** The client is stopped, so that no action waits for sync. */
async function withIdentityServer() {
  const scene = await joinedRoom();
  const { script, client } = scene;
  await client.stop();
  const accountData = { "m.identity_server": { base_url: "https://id.example:8090/" } };
  script.on(/account_data/, ({ method, path, body }) => {
    const type = path.split("/").at(-1);
    return method === "PUT" ? (accountData[type] = body) : (accountData[type] ?? failure(404, "M_NOT_FOUND"));
  });
  script.on(/request_token/, () => ({ access_token: "open-id-token", matrix_server_name: "example.org" }));
  script.on(/POST .*(terms|logout|invite)$/, () => ({}));
  script.on(/v2\/account\/register/, () => ({ token: "identity-token" }));
  const heard = () =>
    script
      .asked(/identity\/v2/)
      .map(({ method, path, headers }) => [method, path.split("/v2")[1], headers.get("authorization")]);
  return { ...scene, accountData, heard };
}

test("the user's own choice of identity server comes before .well-known's and the app's, and null turns it off", async () => {
  const { client, room, script, accountData, heard } = await withIdentityServer();
  const find = () => findIdentityServer(client, { defaultIdentityServer: "https://app.example" });
  const withdraw = script.on(/well-known/, () => ({ "m.identity_server": { base_url: "https://advertised.example" } }));
  expect(await find()).toBe("https://id.example:8090");
  accountData["m.identity_server"] = { base_url: null };
  expect(await find()).toBeUndefined();
  await expect(inviteByEmail(room, "a@b.org")).rejects.toThrow(/needs an identity server/);
  accountData["m.identity_server"] = { base_url: "http://id.example" };
  await expect(inviteByEmail(room, "a@b.org")).rejects.toThrow(/https/);
  accountData["m.identity_server"] = {};
  expect(await find()).toBe("https://advertised.example");
  withdraw();
  expect([await find(), await findIdentityServer(client)]).toEqual(["https://app.example", undefined]);
  for (const wrong of [undefined, "ada", "Ada <a@b.org>", "mailto:a@b.org", "@ada:b.org"])
    await expect(inviteByEmail(room, wrong)).rejects.toThrow(/email address/);
  await expect(createRoom(client, { inviteByEmail: "a@b.org" })).rejects.toThrow(/array/);
  expect(heard()).toEqual([]);
});

test("nothing is said before the terms are accepted, they are asked for once, and the Matrix token stays at home", async () => {
  const { room, script, accountData, heard } = await withIdentityServer();
  const odd = { en: { name: "Odd", url: "javascript:alert(1)" } };
  script.on(/GET .*v2\/terms$/, () => ({ policies: { terms: policy("terms"), privacy: policy("privacy"), odd } }));
  accountData["m.accepted_terms"] = { accepted: ["https://elsewhere.example", "https://id.example/privacy/fr"] };
  const error = await inviteByEmail(room, "a@b.org").catch((thrown) => thrown);
  expect(error).toBeInstanceOf(IdentityTermsError);
  expect(error.policies).toMatchObject([{ id: "terms", translations: [{ language: "en" }, { language: "fr" }] }]);
  expect(heard()).toEqual([["GET", "/terms", null]]);

  await inviteByEmail(room, " Strauß@Example.org ", { acceptedTerms: [error.policies[0].translations[0].url] });
  expect(heard().slice(2)).toEqual([
    ["POST", "/account/register", null],
    ["POST", "/terms", "Bearer identity-token"],
    ["POST", "/account/logout", "Bearer identity-token"],
  ]);
  expect(script.asked(/POST .*terms/)[0].body).toEqual({
    user_accepts: ["https://id.example/terms/en", "https://id.example/privacy/fr"],
  });
  expect(script.asked(/invite$/)[0].body).toEqual({
    id_server: "id.example:8090",
    id_access_token: "identity-token",
    medium: "email",
    address: "strauss@example.org",
  });
  expect(accountData["m.accepted_terms"].accepted).toHaveLength(3);

  script.on(/invite$/, () => failure(403, "M_FORBIDDEN", { error: "identity-token is no good" }));
  await expect(inviteByEmail(room, "a@b.org")).rejects.toThrow("… is no good");
  expect(script.asked(/account\/logout/)).toHaveLength(2);
  expect(JSON.stringify(script.asked(/identity\/v2/).map(({ url, body }) => [url, body]))).not.toContain(
    session.accessToken,
  );
});

test("an error quotes neither the identity server's token nor an address", async () => {
  const { client, room, script } = await withIdentityServer();
  script.on(/(invite|createRoom)$/, ({ body }) => failure(400, "M_UNKNOWN", { error: `No: ${JSON.stringify(body)}` }));
  const address = "ada@secret.org";
  for (const act of [() => inviteByEmail(room, address), () => createRoom(client, { inviteByEmail: [address] })]) {
    const error = await act().catch((thrown) => thrown);
    expect(error).toMatchObject({ errcode: "M_UNKNOWN", message: expect.stringContaining("No: ") });
    expect(inspect(error)).not.toMatch(/identity-token|secret\.org/);
  }
});

test("an invite that is cancelled still signs its token out", async () => {
  const { room, script } = await withIdentityServer();
  const controller = new AbortController();
  script.on(/invite$/, () => (controller.abort(), hang()));
  await expect(inviteByEmail(room, "ΟΔΟΣ@b.org", { signal: controller.signal })).rejects.toThrow(/abort/);
  expect((await script.nth(/account\/logout/)).headers.get("authorization")).toBe("Bearer identity-token");
  expect(script.asked(/invite$/)[0].body.address).toBe("οδοσ@b.org");
});
