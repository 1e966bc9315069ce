import fc from "fast-check";
import { expect, test } from "vitest";
import { runs } from "../../../../patterns/testing/runs.ts";
import { encode } from "../format.ts";
import { keyOf, TableHistory } from "./history.ts";

const names = ["a", "b"];
const keys = ["x", "y", "z"];
const name = fc.constantFrom(...names);
const someKeys = fc.subarray(keys);

/** A replacement comes in two parts, between which other changes may fall, and may never get its second. */
const steps = fc.array(
  fc.oneof(
    fc.record({ op: fc.constant("begin"), name, keys: someKeys }),
    fc.record({ op: fc.constantFrom("end", "end", "abandon") }),
    fc.record({ op: fc.constantFrom("put", "remove"), name, keys: fc.subarray(keys, { minLength: 1, maxLength: 2 }) }),
    fc.record({ op: fc.constant("delete"), name }),
    fc.record({ op: fc.constant("drop"), behind: fc.nat(6), removed: fc.nat(8) }),
  ),
  { maxLength: 60, size: "max" },
);

test("whichever records have been removed, a node that starts sees what the others see, at every revision in use", () => {
  const property = fc.property(steps, (all) => {
    const log: { key: string; value: Buffer; offset: number }[] = [];
    const removed = new Set<string>();
    const running = new TableHistory(() => {});
    /** By revision: for each table, the number of the step that last set each key. */
    const model = [new Map<string, Map<string, number>>()];
    const open: { id: string; name: string; rows: Map<string, number> }[] = [];
    let oldest = 0;

    function append(key: string, record: object, change?: (tables: (typeof model)[0]) => void): void {
      const tables = structuredClone(model[log.length]);
      change?.(tables);
      model.push(tables);
      log.push({ key, value: encode(record), offset: log.length });
      running.read(log[log.length - 1]);
    }

    for (const [n, step] of all.entries()) {
      const id = `c${n}`;
      const rows = step.keys?.map((key) => [key, step.op === "remove" ? null : { n }]) ?? [];
      const whole = { name: step.name, part: 0, last: true, rows };
      if (step.op === "begin") {
        open.push({ id, name: step.name, rows: new Map(step.keys.map((key) => [key, n])) });
        append(keyOf(id, 0), { ...whole, kind: "replace", last: false });
      } else if (step.op === "end" || step.op === "abandon") {
        const begun = open.shift();
        if (!begun) continue;
        if (step.op === "abandon") append(keyOf(begun.id, "abandon"), { kind: "abandon" });
        const last = { ...whole, kind: "replace", name: begun.name, part: 1 };
        append(keyOf(begun.id, 1), last, (tables) => step.op === "end" && tables.set(begun.name, begun.rows));
      } else if (step.op === "delete")
        append(keyOf(id, 0), { ...whole, kind: "delete" }, (all) => all.delete(step.name));
      else if (step.op === "drop") {
        oldest = Math.max(oldest, log.length - step.behind);
        running.dropBefore(oldest);
        for (const key of [...running.garbage].slice(0, step.removed)) {
          removed.add(key);
          running.read({ key, value: null, offset: -1 });
        }
      } else {
        append(keyOf(id, 0), { ...whole, kind: "update" }, (tables) => {
          for (const key of step.keys) tables.get(step.name)?.[step.op === "put" ? "set" : "delete"](key, n);
        });
      }
    }

    const started = new TableHistory(() => {});
    for (const record of log) if (!removed.has(record.key)) started.read(record);
    for (const history of [running, started]) {
      expect(history.tables.names()).toEqual([...model[log.length].keys()].sort());
      for (let revision = oldest; revision <= log.length; revision++) {
        for (const [table, rows] of model[revision]) {
          const content = history.tableAt(table, revision)?.at(revision);
          expect(keys.map((key) => content?.fieldsOf(key, revision)?.n)).toEqual(keys.map((key) => rows.get(key)));
        }
      }
    }
  });
  fc.assert(property, runs(300));
});

test("the records of a replaced or deleted table can go once no partition is behind them", () => {
  const history = new TableHistory(() => {});
  const changes = [
    ["replace", "a"],
    ["replace", "a"],
    ["replace", "b"],
    ["delete", "b"],
    ["replace", "c"],
  ];
  for (const [offset, [kind, name]] of changes.entries()) {
    history.read({ key: keyOf(`c${offset}`, 0), value: encode({ kind, name, part: 0, last: true, rows: [] }), offset });
  }
  history.dropBefore(1);
  expect([...history.garbage]).toEqual([]);
  history.dropBefore(3);
  expect([...history.garbage]).toEqual(["c0/0"]);
  history.dropBefore(5);
  expect([...history.garbage]).toEqual(["c0/0", "c2/0", "c3/0"]);
  expect(history.tableAt("b", 5)).toBeUndefined();
});
