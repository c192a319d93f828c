import { expect, inject, test } from "vitest";
import { registerUser } from "../support/users.js";

test.each([
  ["synapse", "org.matrix.msc4222.state_after"],
  ["synapseWithoutStateAfter", "state"],
] as const)("the shared %s answers /sync with %s", async (server, field) => {
  const { api } = await registerUser(inject(server));
  const { room_id } = await api<{ room_id: string }>("POST", "/v3/createRoom");

  const sync = await api("GET", "/v3/sync?org.matrix.msc4222.use_state_after=true");

  expect(sync).toHaveProperty(["rooms", "join", room_id, field]);
});
