import { describe, expect, test } from "vitest";
import { compilePattern } from "../patterns/compile.ts";
import { finish } from "./pausable.ts";
import { Runtime } from "./runtime.ts";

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

const pair = (within, more = {}) => ({
  sequence: [
    { as: "a", type: "t" },
    { as: "b", type: "t" },
  ],
  by: "k",
  within,
  select: { o: "b.id" },
  ...more,
});
const file = [event("t", 1, 0, "x"), event("t", 2, 1000, "x"), event("t", 3, 10 * minute, "y")];

/** Times count from `start`. With `restarting`, the matchers are rebuilt from their stored form after each call. */
function drive(restarting) {
  const deltas = [];
  const output = { delta: (_, match, diff) => deltas.push({ diff, match }), truncated() {} };
  const stored = (value) => JSON.parse(JSON.stringify(value));
  let matchers = new Runtime(output);
  const run = (work) => {
    const result = finish(work);
    if (!restarting) return result;
    const saved = [...matchers.patterns.values()].map((one) => ({
      compiled: one.compiled,
      state: stored(one.state()),
      alerts: one.alerts(),
    }));
    const kept = stored(matchers.keptBetween(0, matchers.nextArrival));
    matchers = finish(Runtime.restore(output, stored(matchers.state()), saved, kept));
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

  test("a retry after widening a window is late, through further versions too", () => {
    const { put, publish, deltas } = drive(restarting);
    put("p", pair("1m"));
    publish(file);
    put("p", pair("1h"));
    put("p", pair("2h"));
    const warnings = [expect.stringMatching(/^2 events came too late.*ids are forgotten/)];
    expect(publish(file)).toEqual({ accepted: 2, duplicates: 1, late: 2, warnings });
    expect(publish([event("t", 4, 9 * minute, "y")])).toMatchObject({ late: 0 });
    expect(deltas).toEqual([alert(2), alert(3)]);
  });

  test("raising the lateness admits a straggler that can be no repeat", () => {
    const { put, publish, deltas } = drive(restarting);
    put("p", pair("1m"));
    publish(file.slice(2));
    expect(publish(file.slice(0, 2))).toMatchObject({ late: 2, warnings: [expect.stringContaining("raise its")] });
    put("p", pair("1m", { lateness: "1h" }));
    expect(publish(file.slice(0, 2))).toEqual({ accepted: 2, duplicates: 0, late: 0, warnings: [] });
    expect(deltas).toEqual([alert(2)]);
  });

  test("repeats are warned of for a pattern that began after them, unless it began warm", () => {
    const { put, publish } = drive(restarting);
    put("p", pair("1h"));
    publish(file.slice(0, 2));
    put("cold", pair("2h"));
    put("warm", pair("2h"), { warm: true });
    publish(file.slice(2));
    const warnings = [expect.stringMatching(/^2 events had been sent before the pattern "cold".*\?warm=true/)];
    expect(publish(file)).toEqual({ accepted: 0, duplicates: 3, late: 0, warnings });
  });
});
