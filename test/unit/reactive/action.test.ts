import { createAction } from "matrix-stores";
import { expect, test } from "vitest";
import { collect } from "../../support/clients/clients.js";

test("a failure shows until the next run or a reset, and only runAsync rejects", async () => {
  const refusal = new Error("no");
  const { state$, run, runAsync, reset } = createAction((n: number) => (n > 0 ? n * 2 : Promise.reject(refusal)));
  const states = collect(state$);
  run(0);
  await expect.poll(() => state$.get().error).toBe(refusal);
  expect(await runAsync(2)).toBe(4);
  await expect(runAsync(0)).rejects.toBe(refusal);
  reset();
  const [idle, pending, failed] = [{ pending: false }, { pending: true }, { pending: false, error: refusal }];
  expect(states).toEqual([idle, pending, failed, pending, idle, pending, failed, idle]);
});

test("overlapping runs are pending until the last ends, whose success hides no failure", async () => {
  const { state$, runAsync } = createAction();
  let finish;
  const slow = runAsync(() => new Promise((resolve) => (finish = resolve)));
  await runAsync(() => JSON.parse("{")).catch(() => undefined);
  expect(state$.get()).toEqual({ pending: true, error: expect.any(SyntaxError) });
  finish();
  await slow;
  expect(state$.get()).toEqual({ pending: false, error: expect.any(SyntaxError) });
});
