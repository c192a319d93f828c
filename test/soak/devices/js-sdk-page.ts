import { ClientEvent, createClient, type MatrixClient } from "matrix-js-sdk";
import { OnlySignedDevicesIsolationMode } from "matrix-js-sdk/lib/crypto-api/index.js";
import type { Session } from "matrix-stores";

let client: MatrixClient;

/** matrix-js-sdk as another member: it talks, and says what it can decrypt. */
const app = {
  async signIn({ homeserver: baseUrl, userId, deviceId, accessToken }: Session) {
    client = createClient({ baseUrl, userId, deviceId, accessToken });
    await client.initRustCrypto({ useIndexedDB: false });
    client.getCrypto()!.setDeviceIsolationMode(new OnlySignedDevicesIsolationMode());
  },
  async start() {
    const isSynced = new Promise((resolve) => client.once(ClientEvent.Sync, resolve));
    await client.startClient();
    await isSynced;
    await client.getCrypto()!.bootstrapCrossSigning({ authUploadDeviceSigningKeys: (upload) => upload(null) });
  },
  /** Gives the transaction ID, or nothing if it did not go. */
  async send(roomId: string, type: string, content: object) {
    if (client.getRoom(roomId)?.getMyMembership() !== "join") return undefined;
    const key = client.makeTxnId();
    return client.sendEvent(roomId, type as never, content as never, key).then(
      () => key,
      () => undefined,
    );
  },
  /** The type and content of an event as the server has it, if the keys open it. */
  async decrypt(sealed: object) {
    const event = client.getEventMapper({ decrypt: false })(structuredClone(sealed));
    await client.decryptEventIfNeeded(event);
    return event.isDecryptionFailure() ? undefined : { type: event.getType(), content: event.getOriginalContent() };
  },
};

export type PeerApp = typeof app;
Object.assign(globalThis, { app });
