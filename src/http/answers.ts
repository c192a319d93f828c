import type * as z from "zod/mini";
import { ConnectionError } from "./errors.js";

/** Checks an answer against its schema. The error names fields and never values, which may be tokens. */
export function checked<T>(schema: z.ZodMiniType<T>, answer: unknown, what: string): T {
  const result = schema.safeParse(answer);
  if (result.success) return result.data;
  throw new ConnectionError(`${what} has a missing or invalid ${faultyFields(result.error)}.`, "unreadable");
}

export function faultyFields(error: z.core.$ZodError): string {
  return [...new Set(error.issues.map((issue) => issue.path.join(".") || "value"))].join(", ");
}
