import { authenticateInPopup, type AuthAnswer, type AuthChallenge, type Policy } from "matrix-stores";
import { useAction } from "matrix-stores/react";
import { useState, type ReactNode, type SubmitEvent } from "react";
import { Alert } from "../alert.js";

/** One step of user-interactive authentication. */
export function ChallengeForm(props: { challenge: AuthChallenge; onAnswer: (answer: AuthAnswer) => void }): ReactNode {
  const [text, setText] = useState("");
  const { run, pending, error } = useAction();
  const { prompt, answer } = questionFor(props.challenge, text, setText);

  function submit(event: SubmitEvent): void {
    event.preventDefault();
    run(async () => props.onAnswer(answer ?? (await authenticateInPopup(props.challenge.stages[0]))));
  }

  return (
    <form onSubmit={submit}>
      {prompt}
      <Alert message={(error ?? props.challenge.error)?.message} />
      <button className="primary" disabled={pending}>
        Continue
      </button>
    </form>
  );
}

/** Without an `answer`, the step is done on the server's own page. */
function questionFor(
  { stages: [{ type, policies = [] }], emailSentTo }: AuthChallenge,
  text: string,
  setText: (text: string) => void,
): { prompt: ReactNode; answer?: AuthAnswer } {
  const field = (label: string, kind: string): ReactNode => (
    <label>
      {label}
      <input required autoFocus type={kind} value={text} onChange={(event) => setText(event.target.value)} />
    </label>
  );
  if (emailSentTo) return { prompt: <p>Follow the link that was sent to {emailSentTo}.</p>, answer: { type: "done" } };
  switch (type) {
    case "m.login.email.identity":
      return { prompt: field("Email address", "email"), answer: { type, email: text } };
    case "m.login.registration_token":
      return { prompt: field("Registration token", "text"), answer: { type, token: text.trim() } };
    case "m.login.password":
      return { prompt: field("Account password", "password"), answer: { type, password: text } };
    case "m.login.terms":
      return { prompt: <p>By continuing, you accept: {policies.map(linkTo)}</p>, answer: { type } };
    default:
      return { prompt: <p>The server has one more step, which opens in a window of its own.</p> };
  }
}

function linkTo({ id, translations }: Policy): ReactNode {
  const text = translations.find(({ language }) => navigator.language.startsWith(language)) ?? translations[0];
  return (
    <a key={id} href={text?.url} target="_blank" rel="noreferrer">
      {text?.name ?? id}
    </a>
  );
}
