import { beforeAll, expect, test } from "vitest";
import { event, sharedProcess } from "../../testing/shared-process.ts";

const { api, client, expectSameAfterKill } = await sharedProcess();

const scoresOf = async (...events) => (await client.publish(events, { returnScores: true })).scores;
const burst = { on: "pay", history: { hour: { same: "card", for: "1h" } }, where: "count(hour) >= 2" };
const pay = (id, second, amount, card = "c-1") => event("pay", id, second, { card, amount });

beforeAll(async () => {
  const select = { card: "card" };
  await client.putPattern("burst", {
    ...burst,
    select,
    score: 70,
    suppress: "1h",
    suppressBy: "card",
    lateness: "1m",
  });
  await client.putPattern("small", { on: "pay", where: "amount < 5", score: "0 - amount", select, lateness: "1d" });
});

test("each event has its entry in the order sent, and suppress holds back no reason", async () => {
  const reason = (pattern, score) => ({ pattern, version: 1, score, match: { card: "c-1" } });
  const scores = await scoresOf(pay("p-3", 1003, 2), pay("p-1", 1001, 50), pay("p-2", 1002, 50), pay("p-2", 1002, 1));
  const second = { type: "pay", id: "p-2", score: 70, incomplete: [], reasons: [reason("burst", 70)] };
  expect(scores).toEqual([
    { type: "pay", id: "p-3", score: 68, incomplete: [], reasons: [reason("burst", 70), reason("small", -2)] },
    { type: "pay", id: "p-1", score: 0, incomplete: [], reasons: [] },
    second,
    second,
  ]);
  expect((await client.deltas("burst")).deltas).toHaveLength(1);
});

test("a socket gets them too, with a reason whose score is 0", async () => {
  const peer = await api.connect();
  const ack = await peer.ask({
    op: "publish",
    return: "scores",
    events: [pay(2, 1005, 0, "c-2"), pay(1, 1004, 9, "c-3")],
  });
  expect(ack.scores).toMatchObject([
    { id: 2, score: 0, reasons: [{ pattern: "small" }] },
    { id: 1, reasons: [] },
  ]);
  peer.socket.close();
});

test("a pattern for which the event was late is named", async () => {
  expect(await scoresOf(pay("old", 0, 50))).toMatchObject([{ score: 0, incomplete: ["burst"] }]);
  expect(await api.metric("thetawatch_incomplete_scores_total")).toBe(1);
});

test("a retry gets the first answer, though the first try did not ask and the pattern has changed", async () => {
  await client.publish(pay("p-4", 1006, 50));
  await client.putPattern("burst", { ...burst, score: 1, lateness: "1m" });
  const first = {
    score: 70,
    incomplete: [],
    reasons: [{ pattern: "burst", version: 1, score: 70, match: { card: "c-1" } }],
  };
  expect(await scoresOf(pay("p-4", 1006, 50))).toEqual([{ type: "pay", id: "p-4", ...first }]);
  expect(await client.getEvent("pay", "p-4")).toEqual({ event: pay("p-4", 1006, 50), ...first });
  expect(await client.getEvent("pay", 1)).toEqual({
    event: pay(1, 1004, 9, "c-3"),
    score: 0,
    reasons: [],
    incomplete: [],
  });
  await expect(client.getEvent("pay", "none")).rejects.toMatchObject({ status: 404, code: "event_not_found" });
});

test("a sum past the largest number is the largest number, and never null", async () => {
  for (const name of ["once", "twice"]) await client.putPattern(name, { on: "huge", score: "n" });
  const scores = await scoresOf(event("huge", 1, 1, { n: 1e308 }), event("huge", 2, 2, { n: -1e308 }));
  expect(scores.map(({ score }) => score)).toEqual([Number.MAX_VALUE, -Number.MAX_VALUE]);
});

test("after kill -9, a retry still gets the first answer", async () => {
  const { scores } = await expectSameAfterKill(async () => ({
    scores: await scoresOf(pay("p-4", 1006, 50), event("pay", "old", 0)),
    event: await client.getEvent("pay", "p-3"),
  }));
  expect(scores).toMatchObject([
    { score: 70, incomplete: [] },
    { score: 0, incomplete: ["burst"] },
  ]);
});
