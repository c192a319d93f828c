interface Call {
  readonly id: number;
  readonly name: string;
  readonly given: never[];
}

/** The other end of `forkModule`. */
export function answerCalls(functions: Record<string, (...given: never[]) => unknown>): void {
  const answer = async ({ id, name, given }: Call): Promise<void> => {
    try {
      process.send?.({ id, value: await functions[name]!(...given) });
    } catch (error) {
      process.send?.({
        id,
        error: { ...(error as object), name: (error as Error).name, message: (error as Error).message },
      });
    }
  };
  process.on("message", (call: Call) => void answer(call));
  process.on("disconnect", () => process.exit());
}

export function tellParent(value: unknown): void {
  process.send?.({ value });
}
