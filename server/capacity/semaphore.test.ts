import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { Semaphore } from "./semaphore.ts";

test("turns go in order of arrival, so a heavy job is not starved, and one too heavy to fit runs alone", async () => {
  const turns = new Semaphore(10);
  const started = [];
  for (const weight of [4, 6, 25, 1]) turns.enter(weight).then(() => started.push(weight));
  const after = async (weight) => {
    turns.leave(weight);
    await nextTurn();
    return [...started];
  };
  expect(await after(4)).toEqual([4, 6]);
  expect(await after(6)).toEqual([4, 6, 25]);
  expect(await after(25)).toEqual([4, 6, 25, 1]);
});

test("a job that fails gives up its turn", async () => {
  const turns = new Semaphore(1);
  await expect(turns.run(1, () => Promise.reject(new Error("failed")))).rejects.toThrow("failed");
  expect(await turns.run(1, async () => "next")).toBe("next");
});
