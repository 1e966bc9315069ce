import { expect, test } from "vitest";
import { Appender } from "./appender.ts";
import type { NewRecord, Written } from "./log.ts";

const record = (partition: number, text: string): NewRecord => ({ partition, value: Buffer.from(text.padEnd(400)) });

/** A log that takes two records in a batch, and fails the writes to partition 0 that `failures` names. */
function appenderWith(failures: Record<number, { harmless: boolean }>) {
  const partitions: string[][] = [[], []];
  let writes = 0;
  const write = async (records: readonly NewRecord[]) => {
    const failure = failures[writes++];
    return new Map<number, Written>(
      partitions.map((held, partition) => {
        if (failure && partition === 0) return [partition, { error: new Error("no leader"), ...failure }];
        const texts = records.filter((one) => one.partition === partition).map(({ value }) => String(value).trim());
        expect(texts.length).toBeLessThanOrEqual(2);
        return [partition, { offset: held.push(...texts) - texts.length }];
      }),
    );
  };
  return { partitions, appender: new Appender({ write }, 1300) };
}

test("records keep their order through batches and harmless failures, and each is written once", async () => {
  const { appender, partitions } = appenderWith({ 0: { harmless: true } });
  const calls = [
    [record(0, "a"), record(1, "b"), record(0, "c")],
    [record(0, "d"), record(1, "e")],
  ];
  expect(await Promise.all(calls.map((call) => appender.append(call)))).toEqual([
    [0, 0, 1],
    [2, 1],
  ]);
  expect(partitions).toEqual([
    ["a", "c", "d"],
    ["b", "e"],
  ]);
});

test("after a write of unknown fate, nothing that was waiting is written", async () => {
  const { appender, partitions } = appenderWith({ 0: { harmless: false } });
  const calls = await Promise.allSettled(["a", "b", "c"].map((text) => appender.append([record(0, text)])));
  expect(calls).toMatchObject(Array(3).fill({ reason: { status: 503, code: "broker_unavailable" } }));
  expect(await appender.append([record(0, "d")])).toEqual([0]);
  expect(partitions[0]).toEqual(["d"]);
});
