import { startSynapse } from "../../test/support/servers/synapse.js";
import { registerUser } from "../../test/support/bare-api/users.js";
import type { Scenario } from "./trial.js";

const MESSAGES = 15;

/** From one user's `sendText` to another's timeline, through a real server. */
export const sendScenario: Scenario = {
  title: "sending on Synapse",
  contenders: ["us"],
  async prepare() {
    const { url, stop } = await startSynapse();
    return {
      async run(trial) {
        const [ada, bob] = [await registerUser(url, "ada"), await registerUser(url, "bob")];
        const settings = { invite: [bob.userId] };
        const { room_id: roomId } = await ada.api<{ room_id: string }>("POST", "/v3/createRoom", settings);
        await bob.api("POST", `/v3/join/${roomId}`);
        const tab = await trial.openTab();
        const times = await trial.step(tab, "send", () =>
          tab.call("converse", ada.session, bob.session, roomId, MESSAGES),
        );
        for (const ms of times) trial.record("send", undefined, ms);
      },
      stop,
    };
  },
};
