import { expect, test } from "vitest";
import { actor } from "../../scripts/start/demo-actor.js";
import { createRoomWith } from "../support/bare-api/conversation.js";
import { messages, openRoom, roomNames, signIn } from "../support/browser/example.js";
import {
  act,
  button,
  choose,
  expectNoFinding,
  kitchen,
  message,
  namedUser,
  serveShowcase,
  submit,
} from "../support/browser/showcase.js";

const open = serveShowcase();

test("a room is created, set up, moderated and left", async () => {
  const [ada, bob, page] = await Promise.all([namedUser("Ada"), namedUser("Bob"), open()]);
  await signIn(page, ada);
  await choose(page, "Create or join", "New room");
  await page.getByLabel("Encrypt messages").uncheck();
  await submit(page, "Create", { Name: "Shed" });
  await page.getByRole("heading", { name: "Shed" }).waitFor();
  const roomId = new URLSearchParams(new URL(page.url()).hash.slice(1)).get("room")!;
  const state = (path: string) => ada.api("GET", `/v3/rooms/${roomId}/state/${path}`);

  await choose(page, "Room options", "Invite someone");
  await submit(page, "Invite", { "User ID": "bob" });
  await expect.poll(() => page.getByRole("alert").textContent()).toContain("user ID");
  await submit(page, "Invite", { "User ID": bob.userId });
  await page.getByText("Ada invited Bob").waitFor();
  await bob.api("POST", `/v3/rooms/${roomId}/join`);
  await actor(bob, roomId).say("buy my cogs");
  await act(message(page, "buy my cogs"), "Delete");
  await submit(page, "Delete for everyone");
  await expect.poll(() => messages(page)).toEqual(["Message deleted"]);

  await choose(page, "Room options", "Settings");
  await page.getByLabel("Name").fill("<b>Barn</b>");
  await page.getByLabel("Topic").fill("Hay");
  await page.getByLabel("Picture").setInputFiles("scripts/start/pictures/cog.png");
  await page.getByLabel("Who can join").selectOption("knock");
  await page.getByLabel("Notify me of").selectOption("mute");
  await button(page, "Save").click();
  await page.getByText("Saved.").waitFor();
  expect(await roomNames(page)).toEqual(["<b>Barn</b>"]);
  expect(await Promise.all(["m.room.topic", "m.room.avatar", "m.room.join_rules"].map(state))).toMatchObject([
    { topic: "Hay" },
    { url: expect.stringMatching(/^mxc:/) },
    { join_rule: "knock" },
  ]);
  expect(await page.getByLabel("Notify me of").inputValue()).toBe("mute");
  await expectNoFinding(page);

  await button(page, "Members").click();
  await button(page, "Bob Member").click();
  await page.getByLabel("Role").selectOption("Moderator");
  await submit(page, "Change role");
  await button(page, "Bob Moderator").click();
  await submit(page, "Ban");
  await submit(page, "Ban", { Reason: "spam" });
  await button(page, "Bob Banned").waitFor();
  expect(await state(`m.room.member/${bob.userId}`)).toMatchObject({ membership: "ban", reason: "spam" });

  await choose(page, "Room options", "Leave");
  await submit(page, "Leave");
  await page.getByText("You are in no rooms yet.").waitFor();
});

test("a room is previewed and joined, a space filters the list, and a plain member is offered no powers", async () => {
  const { page, bob, asBob, enter } = await kitchen(open);
  await createRoomWith(bob, [], { name: "Garden", topic: "Weeds", preset: "public_chat", room_alias_name: bob.name });
  await asBob.say("mine");
  await enter();
  await message(page, "mine").hover();
  await button(page, "Reply").waitFor();
  expect(await button(page, "Delete").count()).toBe(0);
  await button(page, "Members").click();
  await button(page, /^Bob (Admin|Creator)/).click();
  expect(await page.getByRole("dialog").getByRole("button").allTextContents()).toEqual([""]);
  await submit(page, "Close");
  await choose(page, "Room options", "Add to favourites");
  await page.getByRole("img", { name: "Favourite" }).waitFor();

  await choose(page, "Create or join", "New space");
  await submit(page, "Create", { Name: "Outside" });
  await page.getByText("This space is empty.").waitFor();
  await choose(page, "Create or join", "Join a room");
  await submit(page, "Look up", { Address: `https://matrix.to/#/#${bob.userId.slice(1)}` });
  await page.getByText("1 member · Weeds").waitFor();
  await submit(page, "Join");
  await page.getByRole("heading", { name: "Garden" }).waitFor();
  expect(await roomNames(page)).toEqual(["Kitchen", "Garden"]);
  await choose(page, "Room options", "Add to a space");
  await submit(page, "Add");
  await button(page, "Outside").click();
  await expect.poll(() => roomNames(page)).toEqual(["Garden"]);
  await button(page, "All rooms").click();
  await openRoom(page, "Kitchen");

  await choose(page, "Room options", "Mute");
  await page.getByRole("img", { name: "Muted" }).waitFor();
  await openRoom(page, "Garden");
  await asBob.say("quietly");
  await page.getByRole("link", { name: /Kitchen.*quietly New messages$/ }).waitFor();
  await expectNoFinding(page);
  await openRoom(page, "Kitchen");
  await page.getByText("New messages").and(page.locator(".room-row *")).waitFor({ state: "detached" });

  await button(page, "Open Outside").click();
  await page.getByRole("list", { name: "In this space" }).getByText("Garden").waitFor();
  await expectNoFinding(page);
});
