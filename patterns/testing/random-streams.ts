/**
 * Random changes, with ties, stragglers, late events, repeats, retractions and clock moves. Events have the types
 * `A`, `B` and `C`, the keys `k`, `g` and `h`, and the values `x` and `y`. Times are whole seconds after `epoch`.
 * Numbers are halves, so their sums are exact in any order.
 */
import fc from "fast-check";
import type { Change, TableChange } from "./model.ts";

export const epoch = 1_700_000_000_000;

function weighted<Value>(...options: (readonly [number, fc.Arbitrary<Value>])[]): fc.Arbitrary<Value> {
  return fc.oneof({ withCrossShrink: true }, ...options.map(([weight, arbitrary]) => ({ weight, arbitrary })));
}

const upTo = (max: number) => fc.noBias(fc.nat(max));
const odd = fc.constantFrom<unknown>(null, undefined, "1", true, "a", "b", 1.5, -1, "2.0", [1]);

interface Shape {
  readonly type: fc.Arbitrary<string>;
  readonly k: fc.Arbitrary<unknown>;
  readonly value: fc.Arbitrary<unknown>;
  /** How far the stream moves on, and how far behind that an event is, in seconds. */
  readonly step: fc.Arbitrary<number>;
  readonly delay: fc.Arbitrary<number>;
  /** Which earlier event is retracted or repeated, counting back. */
  readonly back: fc.Arbitrary<number>;
}

function moves({ type, k, value, step, delay, back }: Shape, inserts: number) {
  const key = weighted<unknown>([12, upTo(1)], [1, odd]);
  const op = weighted<"insert" | "retract" | "repeat" | "advance">(
    [inserts, fc.constant("insert")],
    [3, fc.constant("retract")],
    [1, fc.constant("repeat")],
    [1, fc.constant("advance")],
  );
  return fc.record({ op, type, step, delay, back, fields: fc.record({ k, g: key, h: key, x: value, y: value }) });
}

type Move = ReturnType<typeof moves> extends fc.Arbitrary<infer Value> ? Value : never;

function assemble(drawn: readonly Move[]): Change[] {
  const inserts: Extract<Change, { op: "insert" }>[] = [];
  let now = epoch;
  return drawn.map(({ op, type, step, delay, back, fields }): Change => {
    now += 1000 * step;
    const earlier = inserts.at(-1 - (back % inserts.length));
    if (op === "advance") return { op, ts: now + 1000 * ((back % 8) - 2) };
    if (op === "repeat" && earlier) return earlier;
    if (op === "retract" && earlier) return { op, type: earlier.event.type, id: earlier.event.id };
    const given = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
    const insert = {
      op: "insert",
      event: { type, id: `e${inserts.length}`, ts: now - 1000 * delay, ...given },
    } as const;
    inserts.push(insert);
    return insert;
  });
}

export function randomStreams(maxLength = 60): fc.Arbitrary<Change[]> {
  const shape: Shape = {
    type: fc.constantFrom("A", "B", "A", "B", "A", "C"),
    k: weighted<unknown>([10, fc.constant(1)], [2, fc.constant(2)], [1, odd]),
    value: weighted<unknown>([8, upTo(3)], [1, odd]),
    step: weighted([10, fc.constant(0)], [20, upTo(1)], [2, upTo(3)], [1, upTo(16)]),
    delay: weighted([6, fc.constant(0)], [3, upTo(4)], [1, upTo(20)]),
    back: upTo(9),
  };
  return fc.noBias(fc.array(moves(shape, 16), { maxLength, size: "max" })).map(assemble);
}

/** Hundreds of events on one key, few of them of type `C`. Values may drift, which makes long runs of dead ends. */
export function denseStreams(maxLength = 600): fc.Arbitrary<Change[]> {
  const streams = (disorder: number) => {
    const shape: Shape = {
      type: weighted([20, fc.constant("A")], [12, fc.constant("B")], [1, fc.constant("C")]),
      k: fc.constant(1),
      value: weighted<unknown>([40, upTo(40)], [1, odd]),
      step: upTo(1),
      delay: weighted([20, fc.constant(0)], [disorder, upTo(150)]),
      back: upTo(200),
    };
    return fc.noBias(fc.array(moves(shape, disorder === 0 ? 400 : 30), { maxLength, size: "max" }));
  };
  const slope = fc.constantFrom(0, 0, -0.5, 0.5, -8, 8);
  const drift = (value: unknown, by: number): unknown => (typeof value === "number" ? value + by : value);
  return fc.tuple(fc.oneof(streams(0), streams(2), streams(40)), slope, slope).map(([drawn, dx, dy]) =>
    assemble(
      drawn.map(({ fields, ...move }, index) => ({
        ...move,
        fields: { ...fields, x: drift(fields.x, dx * index), y: drift(fields.y, dy * index) },
      })),
    ),
  );
}

/** Makes the tables `listed` and `limits` before the first change, and replaces them at random moments. */
export function withTableChanges(streams: fc.Arbitrary<Change[]>): fc.Arbitrary<(Change | TableChange)[]> {
  const row = fc.record({ key: fc.constantFrom<unknown>(0, 1, 2, 3, "a"), most: upTo(3) });
  const rows = fc.uniqueArray(row, { selector: ({ key }) => key, maxLength: 4 });
  const change = (...names: string[]) =>
    fc.record({ op: fc.constant("table" as const), name: fc.constantFrom(...names), rows });
  const later = fc.array(fc.tuple(upTo(1000), change("listed", "limits")), { maxLength: 10 });
  return fc.tuple(change("listed"), change("limits"), streams, later).map(([listed, limits, changes, tables]) => {
    const mixed: (Change | TableChange)[] = [...changes];
    for (const [at, table] of tables) mixed.splice(at % (mixed.length + 1), 0, table);
    return [listed, limits, ...mixed];
  });
}

/** Only inserts, each a new event, in time order. */
export function inOrder(changes: readonly Change[]): Change[] {
  const inserts = new Set(changes.filter((change) => change.op === "insert"));
  return [...inserts].sort((a, b) => a.event.ts - b.event.ts);
}
