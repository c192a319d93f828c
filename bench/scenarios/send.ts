import { sharedRoom } from "../../test/support/rooms.js";
import { startSynapse } from "../../test/support/synapse.js";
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
        const { ada, bob, roomId } = await sharedRoom(url);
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
