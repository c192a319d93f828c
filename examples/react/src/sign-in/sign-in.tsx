import { useState, type ReactNode, type SubmitEvent } from "react";
import { Alert } from "../alert.js";
import { Card } from "./card.js";
import { Methods } from "./methods.js";

export function SignIn(props: { homeserver: string; notice?: string }): ReactNode {
  const [typed, setTyped] = useState(props.homeserver);
  // Looked up only once it is submitted: half a name is often somebody else's server.
  const [isChosen, setChosen] = useState(props.homeserver !== "");

  function choose(event: SubmitEvent): void {
    event.preventDefault();
    setChosen(true);
  }

  return (
    <Card title="Sign in to Matrix">
      <Alert message={props.notice} />
      <form onSubmit={choose}>
        <label>
          Homeserver
          <input
            required
            autoFocus={!isChosen}
            placeholder="example.org"
            autoCapitalize="none"
            value={typed}
            onChange={(event) => {
              setTyped(event.target.value);
              setChosen(false);
            }}
          />
        </label>
        {!isChosen && <button className="primary">Continue</button>}
      </form>
      {isChosen && <Methods server={typed} />}
    </Card>
  );
}
