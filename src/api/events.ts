// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type {
  AvatarInfo,
  EncryptedFile,
  ImageInfo,
  PushRuleset,
  RecentEmoji,
  RoomKeyWithheldContent,
  SdpStreamMetadata,
  SignedThirdPartyInvite,
  Tag,
  TextContentBlock,
  ThumbnailInfo,
  VerificationRelatesTo,
} from "./definitions.js";

/** The content of each event type, as a well-behaved sender writes it. Check remote content before use. */
export type EventContents = {
  "m.accepted_terms": AcceptedTermsContent;
  "m.call.answer": CallAnswerContent;
  "m.call.candidates": CallCandidatesContent;
  "m.call.hangup": CallHangupContent;
  "m.call.invite": CallInviteContent;
  "m.call.negotiate": CallNegotiateContent;
  "m.call.reject": CallRejectContent;
  "m.call.sdp_stream_metadata_changed": CallSdpStreamMetadataChangedContent;
  "m.call.select_answer": CallSelectAnswerContent;
  "m.direct": DirectContent;
  "m.dummy": DummyContent;
  "m.forwarded_room_key": ForwardedRoomKeyContent;
  "m.fully_read": FullyReadContent;
  "m.identity_server": IdentityServerContent;
  "m.ignored_user_list": IgnoredUserListContent;
  "m.image_pack.rooms": ImagePackRoomsContent;
  "m.invite_permission_config": InvitePermissionConfigContent;
  "m.key.verification.accept": KeyVerificationAcceptContent;
  "m.key.verification.cancel": KeyVerificationCancelContent;
  "m.key.verification.done": KeyVerificationDoneContent;
  "m.key.verification.key": KeyVerificationKeyContent;
  "m.key.verification.mac": KeyVerificationMacContent;
  "m.key.verification.ready": KeyVerificationReadyContent;
  "m.key.verification.request": KeyVerificationRequestContent;
  "m.key.verification.start": KeyVerificationStartContent;
  "m.key_backup": KeyBackupContent;
  "m.marked_unread": MarkedUnreadContent;
  "m.policy.rule.room": PolicyRuleRoomContent;
  "m.policy.rule.server": PolicyRuleServerContent;
  "m.policy.rule.user": PolicyRuleUserContent;
  "m.presence": PresenceContent;
  "m.push_rules": PushRulesContent;
  "m.reaction": ReactionContent;
  "m.receipt": ReceiptContent;
  "m.recent_emoji": RecentEmojiContent;
  "m.room.avatar": RoomAvatarContent;
  "m.room.canonical_alias": RoomCanonicalAliasContent;
  "m.room.create": RoomCreateContent;
  "m.room.encrypted": RoomEncryptedContent;
  "m.room.encryption": RoomEncryptionContent;
  "m.room.guest_access": RoomGuestAccessContent;
  "m.room.history_visibility": RoomHistoryVisibilityContent;
  "m.room.image_pack": RoomImagePackContent;
  "m.room.join_rules": RoomJoinRulesContent;
  "m.room.member": RoomMemberContent;
  "m.room.message": RoomMessageContent;
  "m.room.name": RoomNameContent;
  "m.room.pinned_events": RoomPinnedEventsContent;
  "m.room.policy": RoomPolicyContent;
  "m.room.power_levels": RoomPowerLevelsContent;
  "m.room.redaction": RoomRedactionContent;
  "m.room.server_acl": RoomServerAclContent;
  "m.room.third_party_invite": RoomThirdPartyInviteContent;
  "m.room.tombstone": RoomTombstoneContent;
  "m.room.topic": RoomTopicContent;
  "m.room_key": RoomKeyContent;
  "m.room_key.withheld": RoomKeyWithheldContent;
  "m.room_key_bundle": RoomKeyBundleContent;
  "m.room_key_request": RoomKeyRequestContent;
  "m.secret.request": SecretRequestContent;
  "m.secret.send": SecretSendContent;
  "m.space.child": SpaceChildContent;
  "m.space.parent": SpaceParentContent;
  "m.sticker": StickerContent;
  "m.tag": TagContent;
  "m.typing": TypingContent;
};

export type AcceptedTermsContent = {
  accepted?: string[];
  [k: string]: unknown;
};

export type CallAnswerContent = {
  call_id: string;
  version: string;
  party_id: string;
  answer: Answer;
  sdp_stream_metadata?: SdpStreamMetadata;
  [k: string]: unknown;
};

export type Answer = {
  type: "answer";
  sdp: string;
  [k: string]: unknown;
};

export type CallCandidatesContent = {
  call_id: string;
  version: string;
  party_id: string;
  candidates: Candidate[];
  [k: string]: unknown;
};

export type Candidate = {
  sdpMid?: string;
  sdpMLineIndex?: number;
  candidate: string;
  [k: string]: unknown;
};

export type CallHangupContent = {
  call_id: string;
  version: string;
  party_id: string;
  reason:
    | "ice_timeout"
    | "ice_failed"
    | "invite_timeout"
    | "user_hangup"
    | "user_media_failed"
    | "user_busy"
    | "unknown_error";
  [k: string]: unknown;
};

export type CallInviteContent = {
  call_id: string;
  version: string;
  party_id: string;
  offer: Offer;
  lifetime: number;
  invitee?: string;
  sdp_stream_metadata?: SdpStreamMetadata;
  [k: string]: unknown;
};

export type Offer = {
  type: "offer";
  sdp: string;
  [k: string]: unknown;
};

export type CallNegotiateContent = {
  call_id: string;
  version: string;
  party_id: string;
  description: Description;
  lifetime: number;
  sdp_stream_metadata?: SdpStreamMetadata;
  [k: string]: unknown;
};

export type Description = {
  type: "offer" | "answer";
  sdp: string;
  [k: string]: unknown;
};

export type CallRejectContent = {
  call_id: string;
  version: string;
  party_id: string;
  [k: string]: unknown;
};

export type CallSdpStreamMetadataChangedContent = {
  call_id: string;
  version: string;
  party_id: string;
  sdp_stream_metadata: SdpStreamMetadata;
  [k: string]: unknown;
};

export type CallSelectAnswerContent = {
  call_id: string;
  version: string;
  party_id: string;
  selected_party_id: string;
  [k: string]: unknown;
};

export type DirectContent = {
  [k: string]: string[];
};

export type DummyContent = Record<string, unknown>;

export type ForwardedRoomKeyContent = {
  algorithm: string;
  room_id: string;
  sender_key: string;
  session_id: string;
  session_key: string;
  sender_claimed_ed25519_key: string;
  forwarding_curve25519_key_chain: string[];
  withheld?: Record<string, unknown>;
  [k: string]: unknown;
};

export type FullyReadContent = {
  event_id: string;
  [k: string]: unknown;
};

export type IdentityServerContent = {
  base_url?: string | null;
  [k: string]: unknown;
};

export type IgnoredUserListContent = {
  ignored_users: Record<string, Record<string, unknown>>;
  [k: string]: unknown;
};

export type ImagePackRoomsContent = {
  rooms: Record<string, Record<string, Record<string, unknown>>>;
  [k: string]: unknown;
};

export type InvitePermissionConfigContent = {
  default_action?: string;
  [k: string]: unknown;
};

export type KeyVerificationAcceptContent = {
  transaction_id?: string;
  key_agreement_protocol: string;
  hash: string;
  message_authentication_code: string;
  short_authentication_string: ("decimal" | "emoji")[];
  commitment: string;
  "m.relates_to"?: VerificationRelatesTo;
  method: unknown;
  [k: string]: unknown;
};

export type KeyVerificationCancelContent = {
  transaction_id?: string;
  reason: string;
  code: string;
  "m.relates_to"?: VerificationRelatesTo;
  [k: string]: unknown;
};

export type KeyVerificationDoneContent = {
  transaction_id?: string;
  "m.relates_to"?: VerificationRelatesTo;
  [k: string]: unknown;
};

export type KeyVerificationKeyContent = {
  transaction_id?: string;
  key: string;
  "m.relates_to"?: VerificationRelatesTo;
  [k: string]: unknown;
};

export type KeyVerificationMacContent = {
  transaction_id?: string;
  mac: Record<string, string>;
  keys: string;
  "m.relates_to"?: VerificationRelatesTo;
  [k: string]: unknown;
};

export type KeyVerificationReadyContent = {
  from_device: string;
  transaction_id?: string;
  methods: string[];
  "m.relates_to"?: VerificationRelatesTo;
  [k: string]: unknown;
};

export type KeyVerificationRequestContent = {
  from_device: string;
  transaction_id?: string;
  methods: string[];
  timestamp?: number;
  [k: string]: unknown;
};

export type KeyVerificationStartContent = KeyVerificationStartReciprocateV1Content | KeyVerificationStartSasV1Content;

export type KeyVerificationStartReciprocateV1Content = {
  from_device: string;
  transaction_id?: string;
  method: "m.reciprocate.v1";
  secret: string;
  "m.relates_to"?: VerificationRelatesTo;
  [k: string]: unknown;
};

export type KeyVerificationStartSasV1Content = {
  from_device: string;
  transaction_id?: string;
  method: "m.sas.v1";
  key_agreement_protocols: string[];
  hashes: string[];
  message_authentication_codes: string[];
  short_authentication_string: ("decimal" | "emoji")[];
  "m.relates_to"?: VerificationRelatesTo;
  [k: string]: unknown;
};

export type KeyBackupContent = {
  enabled: boolean;
  [k: string]: unknown;
};

export type MarkedUnreadContent = {
  unread: boolean;
  [k: string]: unknown;
};

export type PolicyRuleRoomContent = {
  entity: string;
  recommendation: string;
  reason: string;
  [k: string]: unknown;
};

export type PolicyRuleServerContent = {
  entity: string;
  recommendation: string;
  reason: string;
  [k: string]: unknown;
};

export type PolicyRuleUserContent = {
  entity: string;
  recommendation: string;
  reason: string;
  [k: string]: unknown;
};

export type PresenceContent = {
  avatar_url?: string;
  displayname?: string;
  last_active_ago?: number;
  presence: "online" | "offline" | "unavailable";
  currently_active?: boolean;
  status_msg?: string;
  [k: string]: unknown;
};

export type PushRulesContent = {
  global?: PushRuleset;
  [k: string]: unknown;
};

export type ReactionContent = {
  "m.relates_to"?: ReactionRelatesTo;
  [k: string]: unknown;
};

export type ReactionRelatesTo = {
  rel_type?: "m.annotation";
  event_id?: string;
  key?: string;
  [k: string]: unknown;
};

export type ReceiptContent = Record<string, EventReceipts>;

export type EventReceipts = {
  "m.read"?: Record<string, Receipt>;
  "m.read.private"?: Record<string, Receipt>;
  [k: string]: unknown;
};

export type Receipt = {
  ts?: number;
  thread_id?: string;
  [k: string]: unknown;
};

export type RecentEmojiContent = {
  recent_emoji: RecentEmoji[];
  [k: string]: unknown;
};

export type RoomAvatarContent = {
  info?: AvatarInfo;
  url?: string;
  [k: string]: unknown;
};

export type RoomCanonicalAliasContent = {
  alias?: string;
  alt_aliases?: string[];
  [k: string]: unknown;
};

export type RoomCreateContent = {
  creator?: string;
  "m.federate"?: boolean;
  room_version?: string;
  type?: string;
  predecessor?: PreviousRoom;
  additional_creators?: string[];
  [k: string]: unknown;
};

export type PreviousRoom = {
  room_id: string;
  /**
   * @deprecated
   */
  event_id?: string;
  [k: string]: unknown;
};

export type RoomEncryptedContent = {
  algorithm: "m.olm.v1.curve25519-aes-sha2" | "m.megolm.v1.aes-sha2";
  ciphertext: string | Record<string, CiphertextInfo>;
  /**
   * @deprecated
   */
  sender_key?: string;
  /**
   * @deprecated
   */
  device_id?: string;
  session_id?: string;
  [k: string]: unknown;
};

export type CiphertextInfo = {
  body?: string;
  type?: number;
  [k: string]: unknown;
};

export type RoomEncryptionContent = {
  algorithm: "m.megolm.v1.aes-sha2";
  rotation_period_ms?: number;
  rotation_period_msgs?: number;
  [k: string]: unknown;
};

export type RoomGuestAccessContent = {
  guest_access: "can_join" | "forbidden";
  [k: string]: unknown;
};

export type RoomHistoryVisibilityContent = {
  history_visibility: "invited" | "joined" | "shared" | "world_readable";
  [k: string]: unknown;
};

export type RoomImagePackContent = {
  images: Record<string, ImagePackImage>;
  pack?: ImagePackMeta;
  [k: string]: unknown;
};

export type ImagePackImage = {
  url: string;
  body?: string;
  info?: ImageInfo;
  [k: string]: unknown;
};

export type ImagePackMeta = {
  display_name?: string;
  avatar_url?: string;
  usage?: ("emoticon" | "sticker")[];
  attribution?: string;
  [k: string]: unknown;
};

export type RoomJoinRulesContent = {
  join_rule: "public" | "knock" | "invite" | "private" | "restricted" | "knock_restricted";
  allow?: AllowCondition[];
  [k: string]: unknown;
};

export type AllowCondition = {
  type: "m.room_membership";
  room_id?: string;
  [k: string]: unknown;
};

export type RoomMemberContent = {
  avatar_url?: string;
  displayname?: string | null;
  membership: "invite" | "join" | "knock" | "leave" | "ban";
  is_direct?: boolean;
  join_authorised_via_users_server?: string;
  reason?: string;
  third_party_invite?: ThirdPartyInvite;
  [k: string]: unknown;
};

export type ThirdPartyInvite = {
  display_name: string;
  signed: SignedThirdPartyInvite;
  [k: string]: unknown;
};

export type RoomMessageContent =
  | RoomMessageAudioContent
  | RoomMessageEmoteContent
  | RoomMessageFileContent
  | RoomMessageImageContent
  | RoomMessageKeyVerificationRequestContent
  | RoomMessageLocationContent
  | RoomMessageNoticeContent
  | RoomMessageServerNoticeContent
  | RoomMessageTextContent
  | RoomMessageVideoContent;

export type RoomMessageAudioContent = {
  body: string;
  format?: string;
  formatted_body?: string;
  filename?: string;
  info?: AudioInfo;
  msgtype: "m.audio";
  url?: string;
  file?: EncryptedFile;
  [k: string]: unknown;
};

export type AudioInfo = {
  duration?: number;
  mimetype?: string;
  size?: number;
  [k: string]: unknown;
};

export type RoomMessageEmoteContent = {
  body: string;
  msgtype: "m.emote";
  format?: string;
  formatted_body?: string;
  [k: string]: unknown;
};

export type RoomMessageFileContent = {
  body: string;
  format?: string;
  formatted_body?: string;
  filename?: string;
  info?: FileInfo;
  msgtype: "m.file";
  url?: string;
  file?: EncryptedFile;
  [k: string]: unknown;
};

export type FileInfo = {
  mimetype?: string;
  size?: number;
  thumbnail_url?: string;
  thumbnail_file?: EncryptedFile;
  thumbnail_info?: ThumbnailInfo;
  [k: string]: unknown;
};

export type RoomMessageImageContent = {
  body: string;
  format?: string;
  formatted_body?: string;
  filename?: string;
  info?: ImageInfo;
  msgtype: "m.image";
  url?: string;
  file?: EncryptedFile;
  [k: string]: unknown;
};

export type RoomMessageKeyVerificationRequestContent = {
  body?: string;
  format?: string;
  formatted_body?: string;
  from_device: string;
  methods: string[];
  to: string;
  msgtype: "m.key.verification.request";
  [k: string]: unknown;
};

export type RoomMessageLocationContent = {
  body: string;
  geo_uri: string;
  msgtype: "m.location";
  info?: LocationInfo;
  [k: string]: unknown;
};

export type LocationInfo = {
  thumbnail_url?: string;
  thumbnail_file?: EncryptedFile;
  thumbnail_info?: ThumbnailInfo;
  [k: string]: unknown;
};

export type RoomMessageNoticeContent = {
  body: string;
  msgtype: "m.notice";
  format?: string;
  formatted_body?: string;
  [k: string]: unknown;
};

export type RoomMessageServerNoticeContent = {
  body: string;
  msgtype: "m.server_notice";
  server_notice_type: string;
  admin_contact?: string;
  limit_type?: string;
  [k: string]: unknown;
};

export type RoomMessageTextContent = {
  body: string;
  msgtype: "m.text";
  format?: string;
  formatted_body?: string;
  [k: string]: unknown;
};

export type RoomMessageVideoContent = {
  body: string;
  format?: string;
  formatted_body?: string;
  filename?: string;
  info?: VideoInfo;
  msgtype: "m.video";
  url?: string;
  file?: EncryptedFile;
  [k: string]: unknown;
};

export type VideoInfo = {
  duration?: number;
  h?: number;
  w?: number;
  mimetype?: string;
  size?: number;
  thumbnail_url?: string;
  thumbnail_file?: EncryptedFile;
  thumbnail_info?: ThumbnailInfo;
  [k: string]: unknown;
};

export type RoomNameContent = {
  name: string;
  [k: string]: unknown;
};

export type RoomPinnedEventsContent = {
  pinned: string[];
  [k: string]: unknown;
};

export type RoomPolicyContent = {
  via: string;
  public_keys: {
    ed25519: string;
    [k: string]: string;
  };
  [k: string]: unknown;
};

export type RoomPowerLevelsContent = {
  ban?: number;
  events?: Record<string, number>;
  events_default?: number;
  invite?: number;
  kick?: number;
  redact?: number;
  state_default?: number;
  users?: Record<string, number>;
  users_default?: number;
  notifications?: Notifications;
  [k: string]: unknown;
};

export type Notifications = {
  room?: number;
  [k: string]: number | undefined;
};

export type RoomRedactionContent = {
  redacts?: string;
  reason?: string;
  [k: string]: unknown;
};

export type RoomServerAclContent = {
  allow_ip_literals?: boolean;
  allow?: string[];
  deny?: string[];
  [k: string]: unknown;
};

export type RoomThirdPartyInviteContent = {
  display_name: string;
  key_validity_url: string;
  public_key: string;
  public_keys?: PublicKeys[];
  [k: string]: unknown;
};

export type PublicKeys = {
  key_validity_url?: string;
  public_key: string;
  [k: string]: unknown;
};

export type RoomTombstoneContent = {
  body: string;
  replacement_room: string;
  [k: string]: unknown;
};

export type RoomTopicContent = {
  topic: string;
  "m.topic"?: TopicContentBlock;
  [k: string]: unknown;
};

export type TopicContentBlock = {
  "m.text"?: TextContentBlock;
  [k: string]: unknown;
};

export type RoomKeyContent = {
  algorithm: "m.megolm.v1.aes-sha2";
  room_id: string;
  session_id: string;
  session_key: string;
  shared_history?: boolean;
  [k: string]: unknown;
};

export type RoomKeyBundleContent = {
  room_id: string;
  file: EncryptedFile;
  [k: string]: unknown;
};

export type RoomKeyRequestContent = {
  body?: RequestedKeyInfo;
  action: "request" | "request_cancellation";
  requesting_device_id: string;
  request_id: string;
  [k: string]: unknown;
};

export type RequestedKeyInfo = {
  algorithm: string;
  room_id: string;
  sender_key?: string;
  session_id: string;
  [k: string]: unknown;
};

export type SecretRequestContent = {
  name?: string;
  action: "request" | "request_cancellation";
  requesting_device_id: string;
  request_id: string;
  [k: string]: unknown;
};

export type SecretSendContent = {
  request_id: string;
  secret: string;
  [k: string]: unknown;
};

export type SpaceChildContent = {
  via: string[];
  order?: string;
  suggested?: boolean;
  [k: string]: unknown;
};

export type SpaceParentContent = {
  via: string[];
  canonical?: boolean;
  [k: string]: unknown;
};

export type StickerContent = {
  body: string;
  info: ImageInfo;
  url: string;
  [k: string]: unknown;
};

export type TagContent = {
  tags?: Record<string, Tag>;
  [k: string]: unknown;
};

export type TypingContent = {
  user_ids: string[];
  [k: string]: unknown;
};
