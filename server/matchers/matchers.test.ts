import { describe, expect, test } from "vitest";
import { compilePattern } from "../../patterns/compile.ts";
import { Matchers } from "./matchers.ts";
import { finish } from "./work.ts";

const start = 1.7e12;
const minute = 60_000;
const event = (type, id, at, k = id) => ({ type, id, k, ts: start + at });
const unpaid = (wait, more = {}, type = "pay") => ({
  sequence: [
    { as: "o", type: "order" },
    { as: "p", type, absent: true, for: wait },
  ],
  by: "k",
  within: wait,
  select: { o: "o.id" },
  ...more,
});

/** Times count from `start`. With `restarting`, the matchers are rebuilt from their stored form after each call. */
function drive(restarting) {
  const deltas = [];
  const output = { delta: (_, text) => deltas.push(JSON.parse(text)), truncated() {} };
  const stored = (value) => JSON.parse(JSON.stringify(value));
  let matchers = new Matchers(output);
  const run = (work) => {
    const result = finish(work);
    if (!restarting) return result;
    const saved = [...matchers.patterns.values()].map((one) => ({
      compiled: one.compiled,
      state: stored(one.state()),
      alerts: one.alerts(),
    }));
    const kept = stored(matchers.keptBetween(0, matchers.nextArrival));
    matchers = finish(Matchers.restore(output, stored(matchers.state()), saved, kept));
    return result;
  };
  return {
    deltas,
    put(name, pattern, { at = Number.NaN, warm = matchers.patterns.has(name) } = {}) {
      run(matchers.put(name, compilePattern(pattern), { warm, now: start + at }));
      return matchers.get(name).state().warnings;
    },
    publish: (events, at = Number.NaN) => run(matchers.publish(events, start + at)),
    moveClock: (at) => run(matchers.moveClock(start + at)),
    passTime: (at) => run(matchers.passTime(start + at)),
  };
}

const alert = (o) => ({ diff: 1, match: { o } });

describe.each([false, true])("with restarts: %s", (restarting) => {
  test.each([{}, { suppress: "10m" }])("a backlog after an outage alerts only for what is unpaid: %o", (more) => {
    const { put, publish, passTime, deltas } = drive(restarting);
    put("p", unpaid("1s", { within: "1h", ...more }));
    publish([event("order", 0, 0)], 0);
    passTime(4000);
    put("p", unpaid("1s", { within: "2h", ...more }), { at: 4000 });
    const backlog = [1, 2, 3].flatMap((id) => [event("order", id, 20 * id), event("pay", id, 20 * id + 10)]);
    publish([...backlog, event("order", 4, 100)], 4000);
    expect(deltas).toEqual([alert(0)]);
    passTime(5000);
    expect(deltas).toEqual([alert(0), alert(4)]);
  });

  test.each([
    ["10m", "5m", 7, [], ["neither version"]],
    ["10m", "5m", 4, [alert(1)], []],
    ["5m", "10m", 7, [alert(1), alert(1)], ["pushed again"]],
    ["5m", "10m", 4, [alert(1)], []],
    ["5m", "10m", 11, [alert(1)], []],
  ])("a deadline moved from %s to %s at minute %d warns if alerts are affected", (from, to, at, alerts, warnings) => {
    for (const live of [false, true]) {
      const { put, publish, moveClock, deltas } = drive(restarting);
      put("p", unpaid(from));
      publish([event("order", 1, 0)], live ? 0 : Number.NaN);
      if (!live) moveClock(at * minute);
      expect(put("p", unpaid(to), { at: at * minute })).toEqual(warnings.map((text) => expect.stringContaining(text)));
      moveClock(60 * minute);
      expect(deltas).toEqual(alerts);
    }
  });

  test("a set whose type is kept less far back than the single steps' is warned of", () => {
    const { put, publish, moveClock } = drive(restarting);
    put("orders", { sequence: [{ as: "o", type: "order" }], within: "7d", mode: "pull" });
    put("p", unpaid("10m"));
    publish([event("order", 1, 0), event("pay", 1, minute)]);
    expect(put("p", unpaid("10m", {}, ["pay", "cancel"]))).toEqual([expect.stringContaining('"cancel"')]);
    expect(put("p", unpaid("11m"))).toEqual([]);
    moveClock(120 * minute);
    expect(put("p", unpaid("11m", { description: "the same window" }))).toEqual([]);
    expect(put("p", unpaid("1d"))).toContainEqual(expect.stringContaining('kept "pay" events'));
    expect(put("p", unpaid("2d"))).toContainEqual(expect.stringContaining('kept "pay" events'));
    expect(put("p", unpaid("3d"), { warm: false })).toEqual([]);
  });

  test.each([500, 1800])("a deadline alerts once, on time, if the clock's type is dropped at %d ms", (at) => {
    const { put, publish, passTime, deltas } = drive(restarting);
    put("p", unpaid("1s", { within: "1m" }, ["pay", "cancel"]));
    publish([event("order", 1, 0)], 0);
    publish([event("cancel", 2, 50)], 50);
    expect(put("p", unpaid("1s", { within: "1m" }), { at })).toEqual([]);
    passTime(2000);
    expect(deltas).toEqual([alert(1)]);
    publish([event("pay", 9, 2000)], 2000);
    expect(deltas).toEqual([alert(1)]);
  });

  test("in history too, a deadline that a dropped type has passed stays passed", () => {
    const { put, publish, deltas } = drive(restarting);
    put("p", unpaid("1s", { within: "1m" }, ["pay", "cancel"]));
    publish([event("order", 1, 0), event("cancel", 2, 5000)]);
    put("p", unpaid("1s", { within: "1m" }));
    publish([event("order", 3, 2000), event("pay", 3, 2500), event("pay", 9, 6000)]);
    expect(deltas).toEqual([alert(1)]);
  });
});
