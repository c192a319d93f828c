import {
  acceptVerification,
  cancelVerification,
  confirmVerification,
  startEmojiVerification,
  type Verification,
} from "matrix-stores/crypto";
import { useClient } from "matrix-stores/react";
import type { ReactNode } from "react";
import { ActionForm } from "../controls/action-form.js";
import { QrCode } from "./qr-code.js";

export function VerificationStep({ verification }: { verification: Verification }): ReactNode {
  const client = useClient();
  const { id, isSelf, userId, deviceId } = verification;
  const other = isSelf ? "your other device" : userId;
  const choice = (label: string, step: typeof confirmVerification, isDangerous = false): ReactNode => (
    <ActionForm key={label} submit={label} isDangerous={isDangerous} staysOpen action={() => step(client, id)} />
  );
  const mismatch: typeof confirmVerification = () => cancelVerification(client, id, { mismatch: true });

  switch (verification.phase) {
    case "incoming":
      return (
        <>
          <p>
            {isSelf ? `A device${deviceId ? ` (${deviceId})` : ""} on your account` : userId} asks to verify. Go on only
            if you expect this.
          </p>
          {choice("Accept", acceptVerification)}
        </>
      );
    case "waiting":
      return <p>Waiting for {other}…</p>;
    case "ready":
      return (
        <>
          <p>{verification.qrCode ? `Let ${other} scan this code.` : `Ready to verify with ${other}.`}</p>
          {verification.qrCode && <QrCode bytes={verification.qrCode} />}
          {verification.canUseEmoji && choice("Compare emoji", startEmojiVerification)}
        </>
      );
    case "compare":
      return (
        <>
          <p>Does {other} see the same, in the same order?</p>
          <ol className="comparison">
            {verification.emoji.map(({ symbol, description }, place) => (
              <li key={place}>
                <span aria-hidden>{symbol}</span> {description}
              </li>
            ))}
          </ol>
          <p className="hint">Or, as numbers: {verification.decimals.join(" ")}</p>
          <div className="buttons">
            {[choice("They match", confirmVerification), choice("They differ", mismatch, true)]}
          </div>
        </>
      );
    case "scanned":
      return (
        <>
          <p>Does {other} say that the scan worked?</p>
          <div className="buttons">{[choice("Yes", confirmVerification), choice("No", mismatch, true)]}</div>
        </>
      );
    case "done":
      return <Outcome>Verified.</Outcome>;
    case "cancelled":
      return <Outcome>{ENDINGS.get(verification.code) ?? "The verification was cancelled."}</Outcome>;
  }
}

const ENDINGS = new Map([
  ["m.mismatched_sas", "The two sides did not match, so nothing was verified. Someone may be listening in."],
  ["m.key_mismatch", "The keys did not match, so nothing was verified. Someone may be listening in."],
  ["m.timeout", "The verification took too long. Try again."],
  ["m.unknown_transaction", "The verification was interrupted. Try again."],
  ["m.accepted", "Another of your devices has answered."],
]);

function Outcome({ children }: { children: ReactNode }): ReactNode {
  return (
    <form method="dialog">
      <p>{children}</p>
      <button className="primary" autoFocus>
        Done
      </button>
    </form>
  );
}
