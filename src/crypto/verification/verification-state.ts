/** One verification of a device or a user. Each phase says what a UI shows, and which call moves it on. */
export type Verification = {
  readonly id: string;
  readonly userId: string;
  /** The other device, once one has answered. */
  readonly deviceId?: string;
  /** It is with another of the user's own devices. */
  readonly isSelf: boolean;
} & (
  | /** They ask. `acceptVerification`, or `cancelVerification`. */ { readonly phase: "incoming" }
  | /** It is the other side's turn. */ { readonly phase: "waiting" }
  | /** Show `qrCode` as a QR code in byte mode, `scanQrCode` theirs, or `startEmojiVerification`. */ {
      readonly phase: "ready";
      readonly qrCode?: readonly number[];
      readonly canScan: boolean;
      readonly canUseEmoji: boolean;
    }
  | /** Do both sides show the same? `confirmVerification`, or `cancelVerification` with `mismatch`. */ {
      readonly phase: "compare";
      /** `index` is the emoji's number in the spec's table, for translating its name. */
      readonly emoji: readonly { readonly symbol: string; readonly description: string; readonly index: number }[];
      /** For a device that has no emoji. */
      readonly decimals: readonly number[];
    }
  | /** They have scanned our code. Does their device say that it worked? `confirmVerification`. */ {
      readonly phase: "scanned";
    }
  | { readonly phase: "done" }
  | { readonly phase: "cancelled"; readonly code: string; readonly byUs: boolean }
);
