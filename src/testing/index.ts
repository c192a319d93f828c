export { editOf, event, inThread, member, reactionTo, redactionOf, replyTo, state, text } from "./events.js";
export { record, type Edit, type Recorder, type Recording, type Step } from "./recording.js";
export { replay, type Replay } from "./replay.js";
export { createScript, failure, hang, offline, type Asked, type Handler, type Script } from "./script.js";
export { createTestClient, type TestClient, type TestClientOptions, type TestRoomOptions } from "./test-client.js";
