// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

export type AuthenticationData = {
  type?: string;
  session?: string;
  [k: string]: unknown;
};

export type AuthenticationResponse = {
  flows: FlowInformation[];
  params?: Record<string, Record<string, unknown>>;
  session?: string;
  completed?: string[];
  [k: string]: unknown;
};

export type FlowInformation = {
  stages: string[];
};

export type Device = {
  device_id: string;
  display_name?: string;
  last_seen_ip?: string;
  last_seen_ts?: number;
};

export type ClientEvent = {
  event_id: string;
  type: string;
  state_key?: string;
  sender: string;
  origin_server_ts: number;
  content: Record<string, unknown>;
  unsigned?: {
    age?: number;
    redacted_because?: ClientEvent;
    transaction_id?: string;
    prev_content?: Record<string, unknown>;
    replaces_state?: string;
    membership?: string;
    [k: string]: unknown;
  };
  room_id: string;
};

export type ClientEventWithoutRoomID = {
  event_id: string;
  type: string;
  state_key?: string;
  sender: string;
  origin_server_ts: number;
  content: Record<string, unknown>;
  unsigned?: ClientEventWithoutRoomIDUnsignedData;
};

export type ClientEventWithoutRoomIDUnsignedData = {
  age?: number;
  redacted_because?: ClientEventWithoutRoomID;
  transaction_id?: string;
  prev_content?: Record<string, unknown>;
  replaces_state?: string;
  membership?: string;
  [k: string]: unknown;
};

export type CrossSigningKey = {
  user_id: string;
  usage: ("master" | "self_signing" | "user_signing")[];
  keys: Record<string, string>;
  signatures?: Record<string, unknown>;
};

export type DeviceKeys = {
  user_id: string;
  device_id: string;
  algorithms: string[];
  keys: Record<string, string>;
  signatures: Record<string, Record<string, string>>;
};

export type EncryptedFile = {
  url: string;
  key: JWK;
  iv: string;
  hashes: EncryptedFileHashes;
  v: string;
};

export type JWK = {
  kty: string;
  key_ops: string[];
  alg: string;
  k: string;
  ext: boolean;
};

export type EncryptedFileHashes = {
  sha256: string;
};

export type Error = {
  errcode: string;
  error?: string;
  [k: string]: unknown;
};

export type RateLimitError = {
  errcode: string;
  error?: string;
  retry_after_ms?: number;
  [k: string]: unknown;
};

export type EventBatch = {
  events?: Event[];
};

export type Event = {
  content: Record<string, unknown>;
  type: string;
  [k: string]: unknown;
};

export type EventFilter = {
  limit?: number;
  not_senders?: string[];
  not_types?: string[];
  senders?: string[];
  types?: string[];
};

export type Invite3pid = {
  id_server: string;
  id_access_token: string;
  medium: string;
  address: string;
};

export type AuthData = {
  public_key: string;
  signatures?: Record<string, unknown>;
  [k: string]: unknown;
};

export type KeyBackupData = {
  first_message_index: number;
  forwarded_count: number;
  is_verified: boolean;
  session_data: Record<string, unknown>;
};

export type BackedUpSessionData = {
  algorithm: string;
  forwarding_curve25519_key_chain: string[];
  sender_key: string;
  sender_claimed_keys: Record<string, string>;
  session_key: string;
  shared_history?: boolean;
};

export type LoginTermsParams = {
  policies: Record<string, PolicyDefinition>;
};

export type PolicyDefinition = {
  version: string;
  [k: string]: PolicyTranslation | string;
};

export type PolicyTranslation = {
  name: string;
  url: string;
};

export type Mentions = {
  user_ids?: string[];
  room?: boolean;
};

export type OauthParams = {
  url: string;
};

export type RelatesTo = {
  rel_type: string;
  event_id: string;
  [k: string]: unknown;
};

export type ExportedSessionData = {
  algorithm: string;
  forwarding_curve25519_key_chain: string[];
  sender_key: string;
  sender_claimed_keys: Record<string, string>;
  session_key: string;
  shared_history?: boolean;
  room_id: string;
  session_id: string;
};

export type OlmPayload = {
  type: string;
  content: Record<string, unknown>;
  sender: string;
  recipient: string;
  recipient_keys: SigningKeys;
  keys: SigningKeys;
  sender_device_keys?: DeviceKeys;
};

export type SigningKeys = {
  ed25519: string;
};

export type OneTimeKeys = {
  [k: string]: string | KeyObject;
};

export type KeyObject = {
  key: string;
  signatures: Record<string, Record<string, unknown>>;
};

export type OpenIdCredentials = {
  access_token: string;
  token_type: string;
  matrix_server_name: string;
  expires_in: number;
};

export type Protocol = {
  user_fields: string[];
  location_fields: string[];
  icon: string;
  field_types: Record<string, FieldType>;
  instances: {
    desc: string;
    icon?: string;
    fields: Record<string, unknown>;
    network_id: string;
    instance_id?: string;
  }[];
};

export type FieldType = {
  regexp: string;
  placeholder: string;
};

export type PublishedRoomsChunk = {
  canonical_alias?: string;
  name?: string;
  num_joined_members: number;
  room_id: string;
  topic?: string;
  world_readable: boolean;
  guest_can_join: boolean;
  avatar_url?: string;
  join_rule?: string;
  room_type?: string;
};

export type PublicRoomsResponse = {
  chunk: PublishedRoomsChunk[];
  next_batch?: string;
  prev_batch?: string;
  total_room_count_estimate?: number;
};

export type PushCondition = {
  kind: string;
  key?: string;
  pattern?: string;
  is?: string;
  value?: string | number | boolean | null;
};

export type PushRule = {
  actions: (string | Record<string, unknown>)[];
  default: boolean;
  enabled: boolean;
  rule_id: string;
  conditions?: PushCondition[];
  pattern?: string;
};

export type PushRuleset = {
  content?: PushRule[];
  override?: PushRule[];
  room?: PushRule[];
  sender?: PushRule[];
  underride?: PushRule[];
};

export type RecentEmoji = {
  emoji: string;
  total: number;
};

export type RequestEmailValidation = {
  client_secret: string;
  email: string;
  send_attempt: number;
  next_link?: string;
  id_server?: string;
  id_access_token?: string;
};

export type RequestMsisdnValidation = {
  client_secret: string;
  country: string;
  phone_number: string;
  send_attempt: number;
  next_link?: string;
  id_server?: string;
  id_access_token?: string;
};

export type RequestTokenResponse = {
  sid: string;
  submit_url?: string;
};

export type RoomEventFilter = {
  limit?: number;
  not_senders?: string[];
  not_types?: string[];
  senders?: string[];
  types?: string[];
  unread_thread_notifications?: boolean;
  lazy_load_members?: boolean;
  include_redundant_members?: boolean;
  not_rooms?: string[];
  rooms?: string[];
  contains_url?: boolean;
};

export type RoomKeyBackup = {
  sessions: Record<string, KeyBackupData>;
};

export type RoomKeyBundle = {
  room_keys?: HistoricRoomKey[];
  withheld?: RoomKeyWithheldContent[];
};

export type HistoricRoomKey = {
  algorithm?: string;
  room_id?: string;
  sender_claimed_keys?: Record<string, string>;
  sender_key?: string;
  session_id?: string;
  session_key?: string;
};

export type RoomKeyWithheldContent = {
  algorithm: "m.megolm.v1.aes-sha2";
  room_id?: string;
  session_id?: string;
  sender_key: string;
  code: "m.blacklisted" | "m.unverified" | "m.unauthorised" | "m.unavailable" | "m.no_olm" | "m.history_not_shared";
  reason?: string;
  [k: string]: unknown;
};

export type RoomSummary = {
  canonical_alias?: string;
  name?: string;
  num_joined_members: number;
  room_id: string;
  topic?: string;
  world_readable: boolean;
  guest_can_join: boolean;
  avatar_url?: string;
  join_rule?: string;
  room_type?: string;
  allowed_room_ids?: string[];
  encryption?: "m.megolm.v1.aes-sha2";
  room_version?: string;
};

export type LoginSsoFlowSchema = {
  type: "m.login.sso";
  identity_providers?: IdP[];
  oauth_aware_preferred?: boolean;
};

export type IdP = {
  id: string;
  name: string;
  icon?: string;
  brand?: string;
};

export type StateEventBatch = {
  events?: ClientEventWithoutRoomID[];
};

export type Filter = {
  event_fields?: string[];
  event_format?: "client" | "federation";
  presence?: EventFilter;
  account_data?: EventFilter;
  room?: RoomFilter;
};

export type RoomFilter = {
  not_rooms?: string[];
  rooms?: string[];
  ephemeral?: RoomEventFilter;
  include_leave?: boolean;
  state?: RoomEventFilter;
  timeline?: RoomEventFilter;
  account_data?: RoomEventFilter;
};

export type Tag = {
  order?: number;
  [k: string]: unknown;
};

export type ThirdPartySigned = {
  sender: string;
  mxid: string;
  token: string;
  signatures: Record<string, Record<string, string>>;
};

export type TimelineBatch = {
  limited?: boolean;
  prev_batch?: string;
  events: ClientEventWithoutRoomID[];
};

export type UserIdentifier = {
  type: string;
  [k: string]: unknown;
};

export type DiscoveryInformation = {
  "m.homeserver": HomeserverInformation;
  "m.identity_server"?: IdentityServerInformation;
  [k: string]: unknown;
};

export type HomeserverInformation = {
  base_url: string;
};

export type IdentityServerInformation = {
  base_url: string;
};

export type SdpStreamMetadata = Record<string, StreamMetadata>;

export type StreamMetadata = {
  purpose: "m.usermedia" | "m.screenshare";
  audio_muted?: boolean;
  video_muted?: boolean;
  [k: string]: unknown;
};

export type VerificationRelatesTo = {
  rel_type?: "m.reference";
  event_id?: string;
  [k: string]: unknown;
};

export type AvatarInfo = {
  h?: number;
  w?: number;
  mimetype?: string;
  size?: number;
  thumbnail_url?: string;
  thumbnail_info?: ThumbnailInfo;
  [k: string]: unknown;
};

export type ThumbnailInfo = {
  h?: number;
  w?: number;
  mimetype?: string;
  size?: number;
  [k: string]: unknown;
};

export type ImageInfo = {
  h?: number;
  w?: number;
  mimetype?: string;
  size?: number;
  thumbnail_url?: string;
  thumbnail_file?: EncryptedFile;
  thumbnail_info?: ThumbnailInfo;
  is_animated?: boolean;
  [k: string]: unknown;
};

export type SignedThirdPartyInvite = {
  mxid: string;
  signatures: Record<string, Record<string, string>>;
  token: string;
  [k: string]: unknown;
};

export type TextContentBlock = TextualRepresentation[];

export type TextualRepresentation = {
  mimetype?: string;
  body: string;
  [k: string]: unknown;
};

export type BooleanCapability = {
  enabled: boolean;
};

export type RoomKeysUpdateResponse = {
  etag: string;
  count: number;
};

export type PaginationChunk = {
  start?: string;
  end: string;
  chunk: ClientEvent[];
};

export type StateEvent = {
  content: Record<string, unknown>;
  type: string;
  event_id: string;
  sender: string;
  origin_server_ts: number;
  unsigned?: UnsignedData;
  room_id: string;
  state_key: string;
  [k: string]: unknown;
};

export type UnsignedData = {
  age?: number;
  [k: string]: unknown;
};

export type StrippedStateEvent = {
  content: Record<string, unknown>;
  state_key: string;
  type: string;
  sender: string;
  [k: string]: unknown;
};

export type LocationBatch = Location[];

export type Location = {
  alias: string;
  protocol: string;
  fields: Record<string, unknown>;
};

export type UserBatch = User[];

export type User = {
  userid: string;
  protocol: string;
  fields: Record<string, unknown>;
};
