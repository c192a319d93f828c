import { diskStorage } from "matrix-stores/node";
import { answerCalls, tellParent } from "../../support/processes/answer-calls.js";
import type { Host, Tab } from "./host.js";
import { nodeHost } from "./node-host.js";

let host: Host;
const tabs = new Map<number, Tab>();

answerCalls({
  async open(directory: string, id: number) {
    const tell = (what: string, text: string) => tellParent([id, what, text]);
    host ??= nodeHost(diskStorage(directory), (text) => tell("leak", text), "soak");
    tabs.set(id, await host.open(tell));
  },
  app: (id: number, method: string, given: unknown[]) => tabs.get(id).app[method](...given),
  killTab: (id: number) => tabs.get(id).kill(),
  leftovers: () => host.leftovers(),
});
