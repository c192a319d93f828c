import {
  addKeyword,
  beginAddEmail,
  beginAddPhone,
  changePassword,
  createRoom,
  createSpace,
  deactivateAccount,
  deleteDevices,
  downloadMedia,
  fetchProfile,
  formatLink,
  joinRoom,
  knock,
  loadLeftRooms,
  loginWithAppService,
  mediaUrl$,
  mutualRooms,
  openDirectChat,
  parseLink,
  previewRoom,
  publicRooms,
  removeKeyword,
  removePusher,
  removeThirdPartyId,
  renameDevice,
  reportRoom,
  reportUser,
  requestWithAuth,
  searchMessages,
  searchUsers,
  sendSticker,
  setDisplayName,
  setImagePackEnabled,
  setPackImage,
  setPowerLevels,
  setProfileField,
  setPusher,
  setRoomAvatar,
} from "matrix-stores";
import { getEventContext, getTokenOwner } from "matrix-stores/api";
import { offline } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { joinedRoom, ROOM, session } from "../../support/clients/clients.js";

const url = "mxc://example.org/a";
const content = { msgtype: "m.image", url };

test.each([
  ["not its content", ({ client }) => downloadMedia(client, content)],
  ["not its content", ({ client }) => mediaUrl$(client, content)],
  ["mxc:// URI or a timeline item", ({ client }) => downloadMedia(client, undefined)],
  ["has no attachment", ({ client }) => downloadMedia(client, { key: "$text", content: { body: "hello" } })],
  ["a width and a height", ({ client }) => downloadMedia(client, url, { thumbnail: { width: 32 } })],
  ["An image must be", ({ room }) => setRoomAvatar(room, null)],
  ["via must be an array", ({ client }) => joinRoom(client, ROOM, { via: "example.org" })],
  ["given as { id }", () => formatLink(ROOM)],
  ["text to search for", ({ client }) => searchUsers(client, { text: "ada" })],
  ["{ text }", ({ client }) => publicRooms(client, "pub")],
  ["no profile field", ({ client }) => setProfileField(client, undefined, "x")],
  ["A pusher is", ({ client }) => setPusher(client, "ada@example.org")],
  ["stateKey", ({ client }) => setImagePackEnabled(client, { roomId: ROOM }, true)],
  ["no shortcode", ({ room }) => setPackImage(room, undefined, { url })],
  ["the one after /_matrix/client/v3/rooms/", ({ client }) => reportRoom(client)],
  ["half of a character", () => getEventContext({ roomId: ROOM, eventId: "$👍".slice(0, 2) })],
  ["text to search for", ({ client }) => searchMessages(client)],
  ["A keyword must be", ({ client }) => addKeyword(client)],
  ["A keyword must be", ({ client }) => removeKeyword(client)],
  ["An email address must be", ({ client }) => beginAddEmail(client)],
  ["{ country, number }", ({ client }) => beginAddPhone(client)],
  ["{ country, number }", ({ client }) => beginAddPhone(client, "+44 20 7946 0000")],
  ["A sticker is", ({ room }) => sendSticker(room)],
  ["power levels to change", ({ room }) => setPowerLevels(room)],
  ["{ appId, pushKey }", ({ client }) => removePusher(client)],
  ["Expected a call", ({ client }) => client.request(getTokenOwner)],
])("a wrong argument names its cause, and nothing is sent: %s", async (cause, call) => {
  const scene = await joinedRoom();
  await expect(async () => call(scene)).rejects.toThrow(cause);
  expect(scene.script.asked(/^(?!.*\/(sync|members)$)/)).toEqual([]);
});

test.each(
  [
    beginAddEmail,
    changePassword,
    createRoom,
    createSpace,
    deactivateAccount,
    deleteDevices,
    fetchProfile,
    joinRoom,
    knock,
    loadLeftRooms,
    mutualRooms,
    openDirectChat,
    previewRoom,
    publicRooms,
    removePusher,
    removeThirdPartyId,
    renameDevice,
    reportUser,
    requestWithAuth,
    searchMessages,
    searchUsers,
    setDisplayName,
    setPusher,
  ].map((call) => [call.name, call]),
)("%s says so when it is given a room for the client", async (_name, call) => {
  const { room } = await joinedRoom();
  await expect(async () => call(room, "@ada:example.org", "x")).rejects.toThrow("Expected a client");
});

test("null is no media and no link", async () => {
  const { client } = await joinedRoom();
  expect([mediaUrl$(client, null).get().status, parseLink(null)]).toEqual(["none", undefined]);
});

test("a token that was pasted with a line break in it is refused without being quoted", async () => {
  const options = { homeserver: session.homeserver, asToken: "first-half\nsecond-half", user: "bot", fetch: offline };
  const { message } = await loginWithAppService(options).catch((error) => error);
  expect(message).toContain("line break");
  expect(message).not.toContain("-half");
});
