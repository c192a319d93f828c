import type { ComponentProps, ReactNode } from "react";

export function Field({ label, ...input }: { label: string } & ComponentProps<"input">): ReactNode {
  return (
    <label>
      {label}
      <input autoComplete="off" {...input} />
    </label>
  );
}

export function UserIdField(): ReactNode {
  return <Field label="User ID" name="user" required placeholder="@grace:example.org" autoCapitalize="none" />;
}

type ChoiceProps = { label: string; options: Readonly<Record<string, string>> } & ComponentProps<"select">;

/** `options` has the label of each value. */
export function Choice({ label, options, ...select }: ChoiceProps): ReactNode {
  return (
    <label>
      {label}
      <select {...select}>
        {Object.entries(options).map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}
