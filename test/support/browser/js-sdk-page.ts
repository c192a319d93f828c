import { decryptAttachment, encryptAttachment } from "matrix-encrypt-attachment";
import { ClientEvent, ContentHelpers, createClient, M_POLL_KIND_DISCLOSED, type MatrixClient } from "matrix-js-sdk";
import {
  CryptoEvent,
  decodeRecoveryKey,
  deriveRecoveryKeyFromPassphrase,
  OnlySignedDevicesIsolationMode,
  VerificationPhase,
  type VerificationRequest,
} from "matrix-js-sdk/lib/crypto-api/index.js";
import { PollEndEvent } from "matrix-js-sdk/lib/extensible_events_v1/PollEndEvent.js";
import { PollResponseEvent } from "matrix-js-sdk/lib/extensible_events_v1/PollResponseEvent.js";
import { PollStartEvent } from "matrix-js-sdk/lib/extensible_events_v1/PollStartEvent.js";
import type { Session } from "matrix-stores";

let client: MatrixClient;
let request: VerificationRequest | undefined;
let findKey: (description) => Promise<Uint8Array> | Uint8Array;
const crypto = () => client.getCrypto()!;

/** matrix-js-sdk as the other party: what a test finds as `peer` inside `page.evaluate`. */
const exposed = {
  async start({ homeserver: baseUrl, ...session }: Session) {
    const getSecretStorageKey = async ({ keys }) => {
      const id = (await client.secretStorage.getDefaultKeyId())!;
      return [id, await findKey(keys[id])];
    };
    client = createClient({ baseUrl, ...session, cryptoCallbacks: { getSecretStorageKey } });
    await client.initRustCrypto({ useIndexedDB: false });
    // Its strictest setting, so whatever it reads came from a device that it takes for cross-signed.
    crypto().setDeviceIsolationMode(new OnlySignedDevicesIsolationMode());
    client.on(CryptoEvent.VerificationRequestReceived, (incoming) => (request = incoming));
    const isSynced = new Promise((resolve) => client.once(ClientEvent.Sync, resolve));
    await client.startClient({ initialSyncLimit: 50 });
    await isSynced;
  },
  createIdentity: () => crypto().bootstrapCrossSigning({ authUploadDeviceSigningKeys: (upload) => upload(null) }),

  send: async (roomId: string, content: object) => (await client.sendMessage(roomId, content)).event_id,
  async sendFile(roomId: string, name: string, text: string) {
    const { data, info } = await encryptAttachment(new TextEncoder().encode(text).buffer);
    const { content_uri: url } = await client.uploadContent(new Blob([data]));
    await peer.send(roomId, { msgtype: "m.file", body: name, file: { ...info, url } });
  },
  /** Each message's body, with edits applied, or why it cannot be read. */
  readings: (roomId: string) => messagesIn(roomId).map((e) => e.decryptionFailureReason ?? e.getContent().body),
  location: (roomId: string) => ContentHelpers.parseLocationEvent(messagesIn(roomId).at(-1)!.getContent()),
  async readFile(roomId: string, name: string, isThumbnail = false) {
    const content = messagesIn(roomId)
      .map((event) => event.getContent())
      .find(({ body }) => body === name)!;
    const file = isThumbnail ? content.info.thumbnail_file : content.file;
    const url = client.mxcUrlToHttp(file.url, undefined, undefined, undefined, false, true, true)!;
    const response = await fetch(url, { headers: { authorization: `Bearer ${client.getAccessToken()}` } });
    return new TextDecoder().decode(await decryptAttachment(await response.arrayBuffer(), file));
  },

  async sendPoll(roomId: string, question: string, answers: string[]) {
    const { type, content } = PollStartEvent.from(question, answers, M_POLL_KIND_DISCLOSED.name).serialize();
    return (await client.sendEvent(roomId, type, content)).event_id;
  },
  async vote(roomId: string, pollId: string, text: string) {
    const { id } = definitionOf(roomId, pollId).answers.find((answer) => answer.text === text)!;
    const { type, content } = PollResponseEvent.from([id], pollId).serialize();
    await client.sendEvent(roomId, type, content);
  },
  async endPoll(roomId: string, pollId: string) {
    const { type, content } = PollEndEvent.from(pollId, "Closed").serialize();
    await client.sendEvent(roomId, type, content);
  },
  /** The library gives the valid votes, and leaves it to Element to keep each user's last. */
  async poll(roomId: string, pollId: string) {
    const poll = client.getRoom(roomId)?.polls.get(pollId);
    const responses = await poll?.getResponses();
    if (!responses) return undefined;
    const start = definitionOf(roomId, pollId);
    const latest = new Map<string, string[]>();
    for (const event of responses.getRelations().sort((a, b) => a.getTs() - b.getTs())) {
      const response = new PollResponseEvent(event.getEffectiveEvent());
      response.validateAgainst(start);
      latest.set(event.getSender()!, response.answerIds);
    }
    const cast = [...latest.values()].flat();
    return {
      question: start.question.text,
      disclosed: start.kind === M_POLL_KIND_DISCLOSED,
      maxSelections: start.maxSelections,
      answers: start.answers.map(({ id, text }) => ({ text, votes: cast.filter((one) => one === id).length })),
      ended: poll!.isEnded,
    };
  },

  async askUser(userId: string, roomId: string) {
    return (request = await crypto().requestVerificationDM(userId, roomId)).transactionId!;
  },
  askOwnDevices: async () => (request = await crypto().requestOwnUserVerification()).transactionId!,
  verificationId: () => request?.transactionId,
  accept: () => request!.accept(),
  isReady: () => request!.phase === VerificationPhase.Ready,
  startEmoji: async () => void (await request!.startVerification("m.sas.v1")).verify(),
  hasVerifier: () => request!.verifier !== undefined,
  joinEmoji: () => void request!.verifier!.verify(),
  emoji: () => request!.verifier?.getShowSasCallbacks()?.sas.emoji?.map(([symbol]) => symbol),
  confirm: () => request!.verifier!.getShowSasCallbacks()!.confirm(),
  knows: async (userId: string) => (await crypto().getUserVerificationStatus(userId)).known,
  trustsUser: async (userId: string) => (await crypto().getUserVerificationStatus(userId)).isCrossSigningVerified(),
  async trustsDevice(deviceId = client.getDeviceId()!) {
    return (await crypto().getDeviceVerificationStatus(client.getSafeUserId(), deviceId))?.crossSigningVerified;
  },
  async hasSecrets() {
    const { privateKeysCachedLocally: cached } = await crypto().getCrossSigningStatus();
    return Object.values(cached).every(Boolean) && (await crypto().getSessionBackupPrivateKey()) !== null;
  },

  async setUpRecovery(passphrase?: string) {
    const key = await crypto().createRecoveryKeyFromPassphrase(passphrase);
    findKey = () => key.privateKey;
    await crypto().bootstrapSecretStorage({ createSecretStorageKey: async () => key, setupNewKeyBackup: true });
    return key.encodedPrivateKey!;
  },
  async checkKey({ key, passphrase }: { key?: string; passphrase?: string }) {
    findKey = ({ passphrase: { salt, iterations } }) =>
      key ? decodeRecoveryKey(key) : deriveRecoveryKeyFromPassphrase(passphrase!, salt, iterations);
    const [, description] = (await client.secretStorage.getKey())!;
    return client.secretStorage.checkKey(await findKey(description), description);
  },
  /** With the key that was last checked. */
  async recover() {
    await crypto().userHasCrossSigningKeys(client.getSafeUserId(), true);
    await peer.createIdentity();
    await crypto().loadSessionBackupPrivateKeyFromSecretStorage();
    const { trustInfo } = (await crypto().checkKeyBackupAndEnable())!;
    return { ...trustInfo, ...(await crypto().restoreKeyBackup()) };
  },
};

function messagesIn(roomId: string) {
  const events = client.getRoom(roomId)?.getLiveTimeline().getEvents() ?? [];
  return events.filter((event) => event.isEncrypted() && !event.isRelation("m.replace"));
}

function definitionOf(roomId: string, pollId: string) {
  return new PollStartEvent(client.getRoom(roomId)!.polls.get(pollId)!.rootEvent.getEffectiveEvent());
}

declare global {
  var peer: typeof exposed;
}
globalThis.peer = exposed;
