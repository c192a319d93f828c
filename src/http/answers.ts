import type * as z from "zod/mini";
import { invalidAnswer } from "./errors.js";

/** Checks an answer against its schema. */
export function checked<T>(schema: z.ZodMiniType<T>, answer: unknown, what: string): T {
  const result = schema.safeParse(answer);
  if (result.success) return result.data;
  throw invalidAnswer(
    what,
    [...new Set(result.error.issues.map((issue) => issue.path.join(".") || "value"))].join(", "),
  );
}
