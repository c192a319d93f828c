import type { Draft } from "matrix-stores";
import type { DraftPlace } from "./devices/device.js";
import { inTab, onMessage, type Scene, type Steps } from "./scene.js";

export const DRAFT_STEPS: Steps = {
  draft: (scene) => write(scene, {}),
  draftInThread: onMessage(
    async (scene, { eventId, threadRoot }) => eventId && write(scene, { thread: threadRoot ?? eventId }),
  ),
  /** Or an edit, if the message is the user's own. */
  draftReply: onMessage(
    async (scene, { key, eventId, sender, threadRoot }) =>
      eventId && write(scene, { [sender === scene.account.userId ? "editing" : "replyTo"]: key, thread: threadRoot }),
  ),
  async clearDraft(scene) {
    const place = scene.device.drafts.at(-1 - scene.step.back) ?? scene.device.drafts[0];
    if (place) await save(scene, place, undefined);
  },
};

function write(scene: Scene, details: Omit<Draft, "text">): Promise<void> {
  const { world, device, roomId } = scene;
  const { thread } = details;
  let place = device.drafts.find((one) => one.roomId === roomId && one.thread === thread);
  if (!place) device.drafts.push((place = { roomId, thread, possible: [undefined], texts: [] }));
  place.texts.push(world.newText());
  return save(scene, place, { ...details, text: place.texts.at(-1) });
}

async function save(scene: Scene, place: DraftPlace, draft: Draft | undefined): Promise<void> {
  const given = draft ?? { text: "", thread: place.thread };
  place.possible.push(draft);
  const isSaved = await inTab(scene, (app) => app.call("saveDraft", place.roomId, given).then(() => true), 1);
  if (isSaved) place.possible = [draft];
  scene.world.count(draft ? "drafts saved" : "drafts cleared");
}
