import type * as z from "zod/mini";
import { invalidAnswer } from "./errors.js";

/** Parses a server's answer with its schema, or throws a `ConnectionError` that begins with `what`. */
export function checked<T>(schema: z.ZodMiniType<T>, answer: unknown, what: string): T {
  const result = schema.safeParse(answer);
  if (result.success) return result.data;
  throw invalidAnswer(what, invalidFields(result.error));
}

/** The names of the fields that are missing or invalid, and never their values, which may be tokens. */
export function invalidFields({ issues }: z.core.$ZodError): string {
  return [...new Set(issues.map(({ path }) => path.join(".") || "value"))].join(", ");
}
