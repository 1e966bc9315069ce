import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { keyOf } from "../../patterns/values.ts";
import { finish } from "../pausable.ts";
import {
  ChangeReader,
  changePartSchema,
  contentOf,
  partsOf,
  Tables,
  TableTimeline,
  timelineStateSchema,
} from "./index.ts";

const names = ["a", "b"];
const keys = [1, "1", 2, "x", "042", "10.0.0.1", "10.0.0.0/8", "10.0.0.9/8", "::ffff:11.0.0.0/104", "2001:db8::/32"];
const addressesHeld = {
  "10.0.0.1": ["10.0.0.1", "10.0.0.0/8", "10.0.0.9/8"],
  "::ffff:a00:2": ["10.0.0.0/8", "10.0.0.9/8"],
  "11.2.3.4": ["::ffff:11.0.0.0/104"],
  "2001:DB8::7": ["2001:db8::/32"],
  "12.0.0.0": [],
};
/** Rows that most replacements share, so that these are applied as differences. */
const padding = Array.from({ length: 30 }, (_, n) => `pad-${n}`);

const name = fc.constantFrom(...names);
const key = fc.constantFrom(...keys);
const row = fc.record({ key, value: fc.nat(2) }, { noNullPrototype: true });
const step = fc.oneof(
  fc.record({
    op: fc.constant("replace"),
    name,
    rows: fc.uniqueArray(row, { selector: (each) => keyOf(each.key) }),
    padded: fc.boolean(),
  }),
  { weight: 3, arbitrary: fc.record({ op: fc.constant("put"), name, row }) },
  { weight: 2, arbitrary: fc.record({ op: fc.constant("remove"), name, key }) },
  { weight: 3, arbitrary: fc.record({ op: fc.constant("event"), undone: fc.boolean() }) },
  { weight: 2, arbitrary: fc.record({ op: fc.constant("expire"), events: fc.nat(3) }) },
  fc.record({ op: fc.constantFrom("delete", "restart", "restart"), name }),
);

/** Tables with a backend that stores them, beside a model in which every event has a copy of every table. */
class System {
  tables = new Tables();
  timeline = new TableTimeline(this.tables);
  storedChanges = new Map();
  storedTimeline = new Map();
  current = new Map();
  seen = [];
  oldest = 0;

  apply(change) {
    this.storedChanges.set(this.tables.revision + 1, JSON.stringify([...partsOf(change)]));
    this.tables.apply(change);
  }

  replace({ name, rows, padded }) {
    const all = [...rows, ...(padded ? padding.map((key) => ({ key })) : [])];
    this.apply(finish(this.tables.replacement(name, contentOf(all, { key: "key" }))));
    const model = new Map(all.map((each) => [keyOf(each.key), each]));
    if (!this.current.has(name)) for (const copy of this.seen) copy.set(name, model);
    this.current.set(name, model);
  }

  put({ name, row, key = row.key }) {
    if (!this.current.has(name)) return;
    this.apply({ kind: "update", name, rows: [{ key, fields: row }] });
    const model = new Map(this.current.get(name));
    if (row) model.set(keyOf(key), row);
    else model.delete(keyOf(key));
    this.current.set(name, model);
  }

  remove(step) {
    this.put(step);
  }

  delete({ name }) {
    this.apply({ kind: "delete", name });
    for (const copy of [this.current, ...this.seen]) copy.delete(name);
  }

  event({ undone }) {
    const arrival = this.seen.length;
    this.timeline.note(arrival);
    if (undone) return this.timeline.undoTo(arrival);
    for (const entry of this.timeline.state(arrival)) this.storedTimeline.set(entry[0], entry);
    this.seen.push(new Map(this.current));
  }

  expire({ events }) {
    this.oldest = Math.min(this.oldest + events, this.seen.length);
    for (const arrival of this.timeline.dropBefore(this.oldest)) this.storedTimeline.delete(arrival);
    for (const revision of this.tables.dropBefore(this.timeline.oldestRevision(this.oldest, this.seen.length))) {
      expect(this.storedChanges.delete(revision)).toBe(true);
    }
  }

  restart() {
    const { revision } = this.tables;
    const reader = new ChangeReader();
    this.tables = new Tables();
    for (const [stored, parts] of this.storedChanges) {
      const changes = JSON.parse(parts).map((part) => reader.add(changePartSchema.parse(part)));
      this.tables.apply(changes.at(-1), stored);
    }
    this.timeline = new TableTimeline(this.tables, timelineStateSchema.parse([...this.storedTimeline.values()]));
    expect(this.tables.revision).toBe(revision);
  }

  check() {
    expect(this.timeline.names()).toEqual([...this.current.keys()].sort());
    for (const [name, model] of this.current) {
      const table = this.tables.existing(name);
      const rows = finish(table.page({ limit: 100 })).rows;
      expect(new Map(rows.map(({ key, fields }) => [key, fields]))).toEqual(
        new Map([...model.values()].map((each) => [each.key, each])),
      );
      expect(table.info().rows).toBe(model.size);
      const reader = this.timeline.reader(name);
      const kept = this.seen.map((copy, arrival) => ({ rows: copy.get(name), arrival })).slice(this.oldest);
      const addresses = Object.entries(addressesHeld);
      expect(
        kept.map(({ arrival }) => [
          keys.map((each) => reader.row(keyOf(each), arrival)),
          addresses.map(([address]) => reader.holdsAddress(address, arrival)),
        ]),
      ).toEqual(
        kept.map(({ rows }) => [
          keys.map((each) => rows.get(keyOf(each))),
          addresses.map(([, holders]) => holders.some((each) => rows.has(each))),
        ]),
      );
    }
  }
}

test("every kept event sees each table as it stood when the event arrived", () => {
  fc.assert(
    fc.property(fc.array(step, { maxLength: 50, size: "max" }), (steps) => {
      const system = new System();
      for (const each of steps) {
        system[each.op](each);
        system.check();
      }
      system.expire({ events: Infinity });
      expect(system.tables.list().filter(({ oldBytes }) => oldBytes !== 0)).toEqual([]);
      for (const name of names) system.delete({ name });
      system.expire({ events: 0 });
      expect(system.storedChanges.size).toBe(1);
    }),
    { numRuns: 100 },
  );
});

const range = (from, to) => Array.from({ length: to - from }, (_, n) => `key-${from + n}`);

function tablesWith(rows) {
  const tables = new Tables();
  tables.apply({ kind: "replace", name: "list", content: contentOf(rows) });
  return tables;
}

const put = (tables, key, fields) => tables.apply({ kind: "update", name: "list", rows: [{ key, fields }] });

describe("what is kept", () => {
  test("keys that come and go leave nothing behind, in memory or in store", () => {
    const tables = tablesWith(["stays"]);
    const { bytes } = tables;
    let stored = 1;
    for (let n = 0; n < 1_000; n++) {
      put(tables, `10.${n % 256}.${n >> 8}.0/24`, { n });
      put(tables, `10.${n % 256}.${n >> 8}.0/24`, undefined);
      stored += 2 - tables.dropBefore(tables.revision).length;
    }
    expect([stored, tables.bytes, tables.existing("list").current.slotCount]).toEqual([2, bytes, 2]);
  });

  test("a list that is sent anew each day is not kept once a day", () => {
    const tables = tablesWith(range(0, 5_000));
    const { bytes } = tables;
    for (let day = 1; day <= 30; day++)
      tables.apply(finish(tables.replacement("list", contentOf(range(10 * day, 5_000 + 10 * day)))));
    expect(tables.bytes).toBeLessThan(2 * bytes);
    expect([1, 31].map((revision) => tables.existing("list").at(revision).fieldsOf("key-0", revision))).toEqual([
      {},
      undefined,
    ]);
  });

  test("frozen tables stay as they were until they are closed", () => {
    const tables = tablesWith(["a"]);
    put(tables, "b", {});
    const frozen = tables.freeze();
    const timeline = new TableTimeline(frozen);
    put(tables, "b", undefined);
    tables.apply({ kind: "replace", name: "list", content: contentOf(["c"]) });
    expect(tables.dropBefore(tables.revision)).toEqual([]);
    timeline.note(0);
    expect(["a", "b", "c"].map((key) => timeline.reader("list").row(key, 0))).toEqual([{}, {}, undefined]);
    frozen.close();
    expect(tables.dropBefore(tables.revision)).toEqual([2, 3, 1]);
  });
});

test("pages neither skip nor repeat a row while others change, and a search ignores case", () => {
  const tables = tablesWith(range(0, 25));
  const page = (options) => finish(tables.existing("list").page(options));
  const keysOf = ({ rows }) => rows.map(({ key }) => key);
  const first = page({ limit: 10 });
  put(tables, "key-3", undefined);
  put(tables, "key-12", { changed: true });
  const second = page({ limit: 15, after: first.cursor });
  expect([...keysOf(first), ...keysOf(second)]).toEqual(range(0, 25));
  expect([first.more, second.more]).toEqual([true, false]);
  expect(keysOf(page({ limit: 3, search: "Y-2" }))).toEqual(["key-2", "key-20", "key-21"]);
});

test("a long table is stored in parts, and one that was cut short or lacks a part is not restored", () => {
  const parts = [...partsOf({ kind: "replace", name: "list", content: contentOf(range(0, 30_000)) })];
  expect(parts.length).toBe(3);
  const reader = new ChangeReader();
  const changes = [parts[0], parts[1], ...parts].map((part) => reader.add(part)).filter(Boolean);
  expect(changes.map(({ content }) => [...content.rows()].map(({ key }) => key))).toEqual([range(0, 30_000)]);
  reader.add(parts[0]);
  expect(() => reader.add(parts[2])).toThrow("Part 1 of a change to the table list is missing.");
});

test("a change to a table that does not exist names the nearest, and changes nothing", () => {
  const tables = tablesWith(["a"]);
  expect(() => tables.apply({ kind: "update", name: "lsit", rows: [] })).toThrow(
    'There is no table "lsit". Did you mean "list"?',
  );
  expect(tables.revision).toBe(1);
});
