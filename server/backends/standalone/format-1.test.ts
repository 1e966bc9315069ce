/**
 * A folder of format 1, with every kind of record. Every release must open it as it is: never make it again, and give a
 * later format a folder of its own.
 */
import { expect, test } from "vitest";
import { Caller, startOfTest, until } from "../../testing/doors.ts";
import { startServerProcess } from "../../testing/process.ts";
import { copyOfFixture, startBackend } from "./testing/backend.ts";

const at = (seconds) => startOfTest + 1000 * seconds;
const payment = (id, seconds, amount) => ({ type: "payment", id, ts: at(seconds), account: "A", amount });
const login = (id, ip) => ({ type: "login", id, ts: at(100), user: 7, ip });
const probed = (small, big, diff = 1) => ({ diff, match: { small, big } });

test("a server goes on from a folder of format 1", async () => {
  const server = await startServerProcess({
    dataDir: copyOfFixture(1),
    args: ["--delta-retention", "100000d", "--catch-up", "0s"],
  });
  const api = new Caller(server.url);
  expect((await api.ok("GET", "/v1/patterns")).patterns).toMatchObject([
    { name: "alarm", version: 1, stats: { clock: at(10), matches: 2 } },
    { name: "probe", version: 2, cursor: "72a3872eda6a6bd5-5", stats: { events: 6, matches: 3, withdrawn: 1 } },
    { name: "strict", definition: { lateness: "1s" }, stats: { late: 2, truncated: 1 } },
    { name: "unpaid", stats: { fieldsNeverSeen: ["id"] } },
  ]);
  const deltas = (path) => api.ok("GET", `/v1/patterns/${path}`);
  expect(await deltas("probe/deltas")).toMatchObject({ version: 1, deltas: [probed("p1", "p2")], more: true });
  expect(await deltas("probe/deltas?after=72a3872eda6a6bd5-3")).toMatchObject({
    deltas: [probed("straggler", "p4"), probed("p3", "p4", -1)],
  });
  expect((await deltas("strict/deltas")).truncated).toEqual([{ type: "payment", id: "p4" }]);

  // The order was live, and its deadline has passed since.
  await until(async () => (await deltas("unpaid/deltas")).deltas.length > 0);
  expect((await deltas("unpaid/deltas")).deltas).toEqual([{ diff: 1, match: { id: "o1" } }]);

  // Only `strict` still has p3, whose retraction was late for it. Only `probe` has the straggler.
  const smalls = async (name) => (await deltas(`${name}/matches`)).matches.map(({ match }) => match.small).sort();
  expect([await smalls("probe"), await smalls("strict")]).toEqual([
    ["p1", "p1", "straggler"],
    ["p1", "p1", "p3"],
  ]);

  const events = [payment("p1", 20, 1), payment("whole", 40, 200), login(3, "10.0.0.1"), login(4, "10.0.0.3")];
  expect(await api.ok("POST", "/v1/events?return=deltas", events)).toMatchObject({
    accepted: 3,
    duplicates: 1,
    deltas: [{ pattern: "alarm", match: { id: 4 } }],
  });
});

test("a folder of format 1 keeps its texts, and its events as they were sent", async () => {
  const node = await startBackend({ dataDir: copyOfFixture(1) });
  expect(await node.backend.recall("note")).toBe("kept");
  await node.put("shops", { all: [{ as: "e", type: "payment", where: "shop = 'Café ☕'" }] }, true);
  expect(await node.backend.count("shops", new AbortController().signal)).toBe(4);
});
