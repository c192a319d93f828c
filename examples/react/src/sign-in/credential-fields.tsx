import type { ReactNode } from "react";

export interface Credentials {
  user: string;
  password: string;
}

export function CredentialFields(props: {
  value: Credentials;
  onChange: (value: Credentials) => void;
  isNew?: boolean;
}): ReactNode {
  const { value, onChange, isNew } = props;
  // These fields appear whenever the server answers, which may be while its name is being changed.
  const isTypingElsewhere = document.activeElement instanceof HTMLInputElement;
  return (
    <>
      <label>
        User
        <input
          required
          autoFocus={!isTypingElsewhere}
          autoComplete="username"
          autoCapitalize="none"
          value={value.user}
          onChange={(event) => onChange({ ...value, user: event.target.value })}
        />
      </label>
      <label>
        Password
        <input
          required
          type="password"
          autoComplete={isNew ? "new-password" : "current-password"}
          value={value.password}
          onChange={(event) => onChange({ ...value, password: event.target.value })}
        />
      </label>
    </>
  );
}
