/**
 * A folder of format 2, with every kind of record, as a kill left it. Every release must open it as it is: never make it
 * again, and give a later format a folder of its own.
 *
 * The payments were p1 (card c1), p2 and p3 (c2), p4 (c1), p5 (c2), `wrong` (c9), `late` (c4) and p6 (c3). The table
 * `blocked` held c1 and c9, from p3 on c2 and c9, and from p5 on c3 and c9. `wrong` was retracted, and so was p4, but
 * too late for `velocity`. The receiver of two webhooks had refused the alert on p6.
 */
import { expect, onTestFinished, test } from "vitest";
import { Caller, startOfTest, until } from "../../testing/doors.ts";
import { startServerProcess } from "../../testing/process.ts";
import { startReceiver } from "../../testing/webhook-receiver.ts";
import { prefixes } from "./store/format.ts";
import { bytesByPrefix, copyOfFixture } from "./testing/backend.ts";

const at = (seconds) => startOfTest + 1000 * seconds;
const pay = (id, seconds, card, amount = 10) => ({ type: "pay", id, ts: at(seconds), card, amount });
const alerted = (id, diff = 1) => ({ diff, match: { id } });

async function open(webhooks = []) {
  const server = await startServerProcess({
    dataDir: copyOfFixture(2),
    args: ["--delta-retention", "100000d"],
    env: { THETAWATCH_WEBHOOKS: JSON.stringify(webhooks) },
  });
  onTestFinished(() => server.stop());
  const api = new Caller(server.url);
  return Object.assign(api, {
    get: (path) => api.ok("GET", `/v1/${path}`),
    scores: async (...events) => (await api.ok("POST", "/v1/events?return=scores", events)).scores,
  });
}

test("the folder has every kind of record that lasts", async () => {
  const kinds = Object.values(prefixes).filter((prefix) => prefix !== prefixes.probe);
  expect(Object.keys(await bytesByPrefix(copyOfFixture(2))).sort()).toEqual(
    [...kinds.map(({ text }) => text.slice(0, -1)), "counters", "texts", "types"].sort(),
  );
});

test("patterns keep their versions, status, tags, counts and cursors", async () => {
  const api = await open();
  expect((await api.get("patterns?view=summary")).patterns).toMatchObject([
    { name: "block", status: "live", tags: ["cards"], stats: { events: 8, matches: 4, withdrawn: 1, clock: at(202) } },
    { name: "limit", status: "shadow", stats: { matches: 1, lastMatchTs: at(2) } },
    { name: "pair", stats: { matches: 3, truncated: 1 } },
    { name: "resting", status: "paused", stats: { matches: 0 } },
    { name: "unpaid", stats: { events: 1 } },
    { name: "velocity", version: 2, stats: { totals: { events: 8, late: 2, matches: 2 } } },
  ]);
  expect((await api.get("patterns/velocity/versions")).versions).toMatchObject([
    { version: 2, definition: { where: "count(hour) >= 2" }, at: 1798140925007, by: "maria" },
    { version: 1, definition: { where: "count(hour) >= 9" }, at: 1798140924361, by: "maria" },
  ]);
  expect(await api.get("patterns/block/deltas?after=83fb5f312cf62b8d-2")).toMatchObject({
    deltas: [alerted("wrong"), alerted("wrong", -1), alerted("p6")],
    cursor: "83fb5f312cf62b8d-5",
  });
  expect(await api.get("patterns/limit/deltas")).toMatchObject({ shadow: true, deltas: [alerted("p2")] });
  expect((await api.get("patterns/pair/deltas")).truncated).toEqual([{ type: "pay", id: "p5" }]);
  await api.ok("POST", "/v1/clock", { ts: at(4000), patterns: ["unpaid"] });
  expect((await api.get("patterns/unpaid/deltas")).deltas).toEqual([alerted("o1")]);
});

test("tables keep their rows, and each event the rows that it saw", async () => {
  const api = await open();
  expect((await api.get("tables")).tables).toMatchObject([{ name: "blocked" }, { name: "limits", key: "card" }]);
  expect((await api.get("tables/blocked")).rows.map(({ key }) => key).sort()).toEqual(["c3", "c9"]);
  expect((await api.get("tables/limits/rows/c2")).fields).toEqual({ card: "c2", most: 150 });
  expect((await api.get("tables/limits/rows/c3")).fields).toEqual({ card: "c3", most: 500, note: "Café ☕" });
  const { matches } = await api.get("patterns/block/matches");
  expect(matches.map(({ match }) => match.id).sort()).toEqual(["p1", "p3", "p6"]);
});

test("a retry gets its first score", async () => {
  const api = await open();
  const reason = (pattern, version, score) => ({ pattern, version, score, match: { id: "p3" } });
  expect(await api.scores(pay("p3", 3, "c2"), pay("p2", 2, "c2"), pay("late", 5, "c4"))).toMatchObject([
    { score: 120, reasons: [reason("block", 1, 100), reason("velocity", 2, 20)], incomplete: [] },
    { score: 0, reasons: [], incomplete: [] },
    { score: 0, reasons: [], incomplete: ["velocity"] },
  ]);
  expect(await api.get("events/pay/p1")).toMatchObject({ event: pay("p1", 1, "c1"), score: 100 });
});

test("new events meet the histories, the exclusions and the alerts that suppress", async () => {
  const api = await open();
  const velocityOf = ({ reasons }) => reasons.find(({ pattern }) => pattern === "velocity")?.score;
  const scores = await api.scores(pay("p7", 203, "c1"), pay("p8", 204, "c4"), pay("wrong", 205, "c9"));
  expect(scores.map(velocityOf)).toEqual([30, undefined, undefined]);
  expect((await api.get("patterns/velocity/deltas?after=89de84b8042e8615-2")).deltas).toEqual([]);
  expect(await api.get("patterns/block")).toMatchObject({ stats: { matches: 5 } });

  // The alert that `limit` gave in shadow suppresses only while it stays in shadow.
  const limit = (await api.get("patterns/limit")).definition;
  await api.scores(pay("p9", 206, "c2", 200));
  await api.ok("PUT", "/v1/patterns/limit", { ...limit, status: "live" });
  await api.scores(pay("p10", 207, "c2", 200));
  expect((await api.get("patterns/limit/deltas?after=a36aee921221317e-1")).deltas).toEqual([alerted("p10")]);

  const resting = (await api.get("patterns/resting")).definition;
  await api.ok("PUT", "/v1/patterns/resting", { ...resting, status: "live" });
  expect(await api.scores(pay("p11", 208, "c5"))).toMatchObject([{ reasons: [{ pattern: "resting", score: 12 }] }]);
});

test("alerts keep their ids and details, and are found by value", async () => {
  const api = await open();
  expect(await api.get("alerts/1.7.89de84b8042e8615")).toEqual({
    ...{ id: "1.7.89de84b8042e8615", pattern: "velocity", version: 2, shadow: false, ...alerted("p3"), ts: at(3) },
    ...{ event: pay("p3", 3, "c2"), values: { "count(hour)": 2 }, keys: { card: "c2" } },
  });
  const found = async (query) =>
    (await api.get(`alerts?${query}`)).alerts.map(({ pattern, event }) => `${pattern} ${event.id}`);
  // The index has the first of these among its newest entries, and the others in a segment.
  expect(await found("value=c2")).toEqual(["pair p5", "velocity p3", "pair p3", "block p3", "limit p2"]);
  expect(await found(`tag=cards&to=${at(3)}`)).toEqual(["limit p2", "block p1"]);
  expect(await found("after=a4")).toEqual(["limit p2", "block p1"]);
  expect(await found("since=a15")).toEqual(["block p6"]);
  expect((await api.get("events?field=card&value=c2")).events.map(({ id }) => id)).toEqual(["p5", "p3", "p2"]);
  expect((await api.get("types")).types.find(({ type }) => type === "unread")).toMatchObject({
    events: 1,
    fields: expect.arrayContaining([{ name: "geo.country", kinds: ["text"] }]),
  });
});

test.each([
  [{ pattern: "block" }, "msg_84482ffc-9be4-43cd-8844-e6372e02f196"],
  [{ pattern: "*", tag: "cards" }, "msg_a20e41a7-9565-4df7-89ba-a01bb72976a0"],
])("the webhook of %j repeats the post that was refused, and goes on", async (follows, id) => {
  const { hook, posts } = await startReceiver();
  const api = await open([{ ...hook, ...follows }]);
  await api.scores(pay("p7", 203, "c9"));
  await until(() => posts.length > 1);
  expect(posts[0].id).toBe(id);
  expect(posts.map(({ payload }) => payload.data.deltas)).toEqual([[alerted("p6")], [alerted("p7")]]);
});
