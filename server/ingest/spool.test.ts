import fc from "fast-check";
import { expect, test } from "vitest";
import { Spool } from "./spool.ts";

test("gives what a stable sort gives, whether or not it spills", async () => {
  const batches = fc.array(fc.array(fc.integer({ min: 0, max: 9 }), { maxLength: 150, size: "max" }), { maxLength: 9 });
  const property = fc.asyncProperty(batches, fc.integer({ min: 1, max: 5 }), async (times, batchesInMemory) => {
    let id = 0;
    const added = times.map((batch) => batch.map((ts) => ({ type: "é", id: id++, ts })));
    const expected = added.flat().sort((a, b) => a.ts - b.ts);
    const spool = new Spool(batchesInMemory);
    for (const batch of added) await spool.add(batch);
    const sorted = [];
    for await (const batch of spool.sorted()) sorted.push(...batch);
    await spool.close();
    expect(sorted).toEqual(expected);
  });
  await fc.assert(property, { seed: 6, numRuns: 40 });
});
