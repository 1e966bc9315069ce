import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { compilePattern } from "../../../../patterns/compile.ts";
import { numbered, range, until } from "../../../testing/doors.ts";
import { prefixes } from "../store/format.ts";
import { Store } from "../store/store.ts";
import { startBackend } from "../testing/backend.ts";

const { signal } = new AbortController();
const above = (n, more = {}) => ({ all: [{ as: "e", type: "t", where: `n > ${n}` }], select: { n: "e.n" }, ...more });

test("the last 100 versions are kept with their authors, and go with the pattern", async () => {
  let node = await startBackend();
  await Promise.all(range(1, 104).map((n) => node.backend.putPattern("p", compilePattern(above(n)), { by: `k${n}` })));
  node = await node.restart();
  const versions = await node.backend.versions("p");
  expect(versions.map(({ version }) => version)).toEqual(range(4, 104).reverse());
  expect(versions[0]).toEqual({ version: 103, definition: above(103), at: expect.any(Number), by: "k103" });
  await node.backend.deletePattern("p");
  await node.put("p", above(0));
  expect(await node.backend.versions("p")).toMatchObject([{ version: 1, by: null }]);
});

test("of two edits of one version, the precondition lets in only the first, and watchers hear of that one", async () => {
  const { backend, put } = await startBackend();
  await put("p", above(0));
  const onChange = vi.fn();
  backend.watchPatterns(onChange);
  const precondition = (version) => expect(version).toBe(1);
  const edits = [1, 2].map((n) => backend.putPattern("p", compilePattern(above(n)), { precondition }));
  expect(await Promise.allSettled(edits)).toMatchObject([{ status: "fulfilled" }, { status: "rejected" }]);
  await expect(backend.deletePattern("p", precondition)).rejects.toThrow("expected 2 to be 1");
  await backend.publish(numbered("t", 5, 6), { bytes: 0, returnDeltas: false });
  expect(await backend.currentPatterns()).toMatchObject([{ name: "p", version: 2 }]);
  expect(onChange).toHaveBeenCalledOnce();
});

test("a commit writes only the patterns that an event gave a delta, and the others lose no count", async () => {
  let node = await startBackend();
  await Promise.all(range(0, 20).map((n) => node.put(`p${n}`, above(100 * n))));
  await node.publish(numbered("t", 0, 1));
  const commit = vi.spyOn(Store.prototype, "commit");
  onTestFinished(() => commit.mockRestore());
  await node.publish(numbered("t", 50, 51));
  const written = commit.mock.calls.flatMap(([writes]) => [...writes.values.keys()]);
  expect(written.filter((key) => key.startsWith(prefixes.states.text))).toEqual([prefixes.states.key(0)]);

  for (const n of [51, 52]) {
    node = await node.restart();
    await node.publish(numbered("t", n, n + 1));
  }
  node = await node.restart();
  const [{ ts }] = numbered("t", 52, 53);
  expect((await node.backend.getPattern("p19")).stats).toMatchObject({ events: 4, matches: 0, clock: ts });
});

test("events go on while a warm pattern builds its index, and it sees them all", async () => {
  const node = await startBackend();
  await node.put("keeper", above(1e9));
  await node.publish(numbered("t", 0, 40_000, { shop: "s" }));
  let sent = 40_000;
  let started = false;
  const putting = node.put("new", above(-1, { by: "shop", mode: "pull" }), true).then(() => (started = true));
  let answeredMeanwhile = 0;
  while (!started) {
    await node.publish(numbered("t", sent, ++sent, { shop: "s" }));
    if (!started) answeredMeanwhile++;
  }
  await putting;
  expect(answeredMeanwhile).toBeGreaterThan(0);
  expect(await node.backend.count("new", signal)).toBe(sent);
});

const unpaid = (within) => ({
  sequence: [
    { as: "order", type: "order" },
    { as: "payment", type: "payment", absent: true },
  ],
  by: "id",
  within,
  suppress: "1h",
  select: { id: "order.id" },
});

test.each(["a restart", "a refused write"])("after %s, a payment that waited raises no alert", async (outage) => {
  let node = await startBackend({ catchUpMs: 60_000, maxEventsHeld: 5 });
  await node.put("unpaid", unpaid(200));
  const ts = Date.now();
  const ordering = node.publish([1, 2].map((id) => ({ type: "order", id, ts })));
  if (outage === "a restart") node = await node.restart();
  else await expect(node.publish(numbered("order", 10, 20, { ts }))).rejects.toMatchObject({ status: 503 });
  await ordering;
  await sleep(400);
  await node.put("unpaid", { ...unpaid(200), tags: ["edited"] });
  expect(await node.deltas("unpaid")).toEqual([]);

  await node.publish([{ type: "payment", id: 1, ts: ts + 100 }]);
  await node.backend.close();
  node = await startBackend({ dataDir: node.dataDir, catchUpMs: 50 });
  await until(async () => (await node.deltas("unpaid")).length > 0);
  expect(await node.deltas("unpaid")).toEqual([{ diff: 1, match: { id: 2 } }]);
});
