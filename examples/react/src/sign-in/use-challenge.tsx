import type { AuthAnswer, AuthChallenge, Authenticate, AuthOptions } from "matrix-stores";
import { useEffect, useRef, useState, type ReactNode } from "react";
import { ChallengeForm } from "./challenge-form.js";

/** `begin` gives the options for a call that the server may question. While it does, `form` is what to show. */
export function useChallenge(): { begin: () => AuthOptions; form: ReactNode } {
  const [asked, setAsked] = useState<{ challenge: AuthChallenge; onAnswer: (answer: AuthAnswer) => void }>();
  const attempt = useRef<AbortController>(undefined);
  useEffect(() => () => attempt.current?.abort(), []);

  const authenticate: Authenticate = (challenge) =>
    new Promise<AuthAnswer>((onAnswer) => setAsked({ challenge, onAnswer })).finally(() => setAsked(undefined));

  return {
    begin: () => ({ authenticate, signal: (attempt.current = new AbortController()).signal }),
    form: asked && <ChallengeForm key={asked.challenge.stages[0].type} {...asked} />,
  };
}
