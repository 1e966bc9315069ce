/** The cost goals, as work: on one key, the tuples visited for each event must not follow the size of the window. */
import { expect, test } from "vitest";
import { compilePattern } from "../patterns/compile.ts";
import { finish } from "./pausable.ts";
import { Runtime } from "./runtime.ts";

const single = (as: string, more = {}) => ({ as, type: as, ...more });
const absent = (as: string, more = {}) => single(as, { absent: true, ...more });
const cycling =
  (types: string, fields = (_at: number) => ({})) =>
  (at: number) => ({ type: types[at % types.length], ...fields(at) });

const cases = {
  "rising amounts on a falling stream": [
    { sequence: [single("a"), single("b", { where: "n > a.n" }), single("c", { where: "n > b.n" })] },
    cycling("abc", (at) => ({ n: at % 3 === 2 ? 1 : -at })),
  ],
  "a chain whose first step never comes": [{ sequence: [..."abcd"].map((as) => single(as)) }, cycling("bcd")],
  "a join whose far relation is empty": [
    { all: [..."abc"].map((as) => single(as)), where: "a.n < b.n and b.n < c.n" },
    cycling("ab", (at) => ({ n: at % 2 })),
  ],
  "an absence that blocks every pair": [{ sequence: [single("a"), absent("x"), single("b")] }, cycling("axb")],
  "the same, a step away from the last": [
    { sequence: [single("a"), absent("x"), single("b"), single("c")] },
    cycling("axbc"),
  ],
  "an absence tied to the step before it": [
    { sequence: [single("a"), absent("x", { where: "n = a.n" }), single("b")] },
    cycling("axb", (at) => ({ n: Math.floor(at / 3) })),
  ],
  "a set that never has enough members": [
    { sequence: [single("a"), single("x", { where: "n = a.n", count: { min: 2 } }), single("b")] },
    cycling("axb", (at) => ({ n: Math.floor(at / 3) })),
  ],
  "a leading set with its own reach": [
    { sequence: [single("x", { count: { min: 5 }, for: 5 }), single("a"), single("b")] },
    cycling("xab"),
  ],
  "an absence tied to an earlier step, through equalities": [
    {
      sequence: [
        single("a"),
        single("b", { where: "n = a.n" }),
        absent("x", { where: "n = a.n" }),
        single("c", { where: "n = a.n" }),
      ],
    },
    cycling("abxc", () => ({ n: 1 })),
  ],
  "a leading set that never has enough, three steps from the last": [
    { sequence: [single("x", { count: { min: 5 } }), single("a"), single("b"), single("c")] },
    cycling("abc"),
  ],
  "a trailing absence, three steps from the first": [
    { sequence: [single("a"), single("b"), single("c"), absent("x")] },
    cycling("abcx"),
  ],
  "a trailing absence tied to the last step": [
    { sequence: [single("a"), single("b"), absent("x", { where: "n = b.n" })] },
    cycling("abx", (at) => ({ n: Math.floor(at / 3), ts: at - (at % 3) })),
  ],
  "a deadline whose last step never comes": [
    { sequence: [...[..."abcd"].map((as) => single(as)), absent("x")] },
    cycling("abc"),
  ],
  "two inequalities on one edge": [
    { all: [single("a"), single("b")], where: "a.x < b.x and a.y < b.y" },
    cycling("ab", (at) => ({ x: (at * 7919) % 1000, y: -((at * 7919) % 1000) })),
  ],
  "an absence on a key that runs behind another": [
    { sequence: [single("a"), absent("x"), single("b")], by: "k" },
    cycling("aaxb", (at) => (at % 4 === 0 ? { k: at, ts: at + 9 } : { k: -1 })),
  ],
  "a deadline that is always met": [{ sequence: [single("a"), single("b"), absent("x")] }, cycling("abx")],
};

test.each(Object.entries(cases))("%s", (_, [pattern, eventAt]) => {
  const within = 6000;
  const events = 4 * within;
  let rows = 0;
  const compiled = compilePattern({ ...pattern, within });
  const runtime = new Runtime({ delta: () => rows++, truncated: () => rows++ });
  const running = finish(runtime.put("p", compiled, { warm: false, now: Number.NaN }));
  for (let at = 0; at < events; at++) runtime.insert({ ts: at, ...eventAt(at) });
  expect(rows).toBe(0);
  expect(running.held).toBeLessThanOrEqual(1.01 * compiled.retention);
  // A scan of the window would visit 2,000 tuples for every third event.
  expect(running.representation.visited / events).toBeLessThan(70);
});
