import {
  createRoom,
  emailInvites$,
  ForbiddenError,
  inviteByEmail,
  loaded,
  matchPolicyRules,
  policyRules$,
} from "matrix-stores";
import { failure, state } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, eventsOf, joinedRoom, ROOM, watch } from "../support/clients/clients.js";
import { exampleIn, operation, specFile } from "../support/inputs/spec-examples.js";

const example = (name: string) => specFile(`event-schemas/examples/${name}`);
const stateFrom = ({ type, content, state_key }) => state(ada, type, content, state_key);

test("an invite by email, alone or with a new room, is the example's request", async () => {
  const { client, room, script } = await joinedRoom();
  await client.stop();
  const body = specFile("api/client-server/definitions/invite_3pid").example;
  const { responses } = operation("third_party_membership", "/rooms/{roomId}/invite", "post");
  const openId = exampleIn(operation("openid", "/user/{userId}/openid/request_token", "post").responses[200]);
  const options = { defaultIdentityServer: `https://${body.id_server}` };
  script.on(/account_data/, () => failure(404, "M_NOT_FOUND"));
  script.on(/request_token$/, () => openId);
  script.on(/account\/register$/, () => ({ token: body.id_access_token }));
  script.on(/invite$/, () => exampleIn(responses[200]));
  script.on(/createRoom$/, () => ({ room_id: ROOM }));
  await inviteByEmail(room, body.address, options);
  await createRoom(client, { ...options, inviteByEmail: [body.address] });
  expect(script.asked(/register$/)[0].body).toEqual(openId);
  expect(script.asked(/invite$|createRoom$/)).toMatchObject([{ body }, { body: { invite_3pid: [body] } }]);
  script.on(/invite$/, () => Response.json(exampleIn(responses[403]), { status: 403 }));
  await expect(inviteByEmail(room, body.address, options)).rejects.toBeInstanceOf(ForbiddenError);
});

test("the example's invite is pending, until the example's member claims it", async () => {
  const { room, deliver, timeline } = await joinedRoom();
  const [invite, { content }] = [example("m.room.third_party_invite"), example("m.room.member$third_party_invite")];
  const { signed, display_name } = content.third_party_invite;
  const invites$ = await watch(emailInvites$(room));
  await deliver(stateFrom(invite), stateFrom({ ...invite, state_key: signed.token }));
  await deliver(state(ada, "m.room.member", { ...content, membership: "join" }, ada));
  expect(invites$.get()).toHaveLength(2);
  await deliver(state(ada, "m.room.member", content, signed.mxid));
  expect(invites$.get()).toMatchObject([{ id: invite.state_key, name: invite.content.display_name }]);
  expect(eventsOf(timeline).at(-1).change).toMatchObject({ action: "invited", invitedAs: display_name });
});

test("the example's policy rules match what they describe", async () => {
  const { room, deliver } = await joinedRoom();
  await deliver(...["user", "room", "server"].map((kind) => stateFrom(example(`m.policy.rule.${kind}`))));
  const rules = await loaded(policyRules$(room));
  const kinds = (entity) => matchPolicyRules(rules, entity).map(({ kind }) => kind);
  expect(["@alice2:example.org", "#any:example.org", "@bob:sub.example.org", "example.org"].map(kinds)).toEqual([
    ["user"],
    ["room"],
    ["server"],
    [],
  ]);
});
