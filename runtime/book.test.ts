/**
 * Several random patterns on one stream, with starts, replacements and deletions at random moments. Each must agree with
 * the naive evaluator run alone, through refused requests, restarts, and preparations and readings that last.
 */
import fc from "fast-check";
import { expect, test } from "vitest";
import { compilePattern } from "../patterns/compile.ts";
import { Model, spell, TableVersions, Tally } from "../patterns/testing/model.ts";
import { densePatterns, randomPatterns } from "../patterns/testing/random-patterns.ts";
import { randomRules } from "../patterns/testing/random-rules.ts";
import { denseStreams, randomStreams, withTableChanges } from "../patterns/testing/random-streams.ts";
import { runs } from "../patterns/testing/runs.ts";
import { finish } from "./pausable.ts";
import { contentOf } from "./tables/index.ts";
import { StoredRuntime } from "./testing/stored-runtime.ts";
import { countOf, matchesOf } from "./testing/subjects.ts";

class Book {
  checks = new Map();
  deltas = 0;
  /** For each kept event, the object that the models know. */
  originals = new Map();
  tables = new TableVersions();
  afterwards = [];
  heard = [];
  stored = new StoredRuntime({
    delta: ({ name }, match, diff, detail) => this.heard.push({ name, match, diff, detail }),
    truncated: ({ name }) => this.heard.push({ name, truncated: true }),
    scored: (_event, _arrival, score) => this.heard.push({ score }),
    missed: ({ name }, _event, miss) => this.heard.push({ name, miss }),
  });

  get runtime() {
    return this.stored.runtime;
  }

  put({ name, pattern, warm, compiled = compilePattern(pattern) }, prepared?) {
    this.compare();
    const before = this.runtime.keptBetween(0, this.runtime.nextArrival);
    const running = finish(this.runtime.put(name, compiled, { warm, now: Number.NaN, prepared }));
    const model = new Model(pattern, Object.assign(Object.create(this.tables), { arrive() {} }));
    // One that was prepared earlier has judged lateness by events that have gone since.
    const hidden = (arrival) =>
      this.runtime.keptBetween(arrival, arrival + 1)[0]?.exclusion?.without.includes(running.serial);
    for (const { arrival, exclusion } of warm ? before : []) {
      if (!exclusion?.retracted && !(prepared && hidden(arrival)))
        model.apply({ op: "insert", event: this.originals.get(arrival) });
    }
    expect(running.clock ?? -Infinity).toBeGreaterThanOrEqual(model.clock);
    model.clock = running.clock ?? -Infinity;
    const { deadlineClock } = running.clocks();
    fc.pre(deadlineClock === running.clock);
    this.checks.set(name, { pattern, model, total: Tally.of(model.result()) });
  }

  change(change, models) {
    const { runtime } = this;
    const arrival = runtime.nextArrival;
    const known = change.op === "advance" ? undefined : runtime.find(change.op === "insert" ? change.event : change);
    this.heard = [];
    if (change.op === "insert") finish(runtime.publish([change.event], Number.NaN));
    else if (change.op === "retract") runtime.retract(change);
    else finish(runtime.moveClock(change.ts));
    const event = change.op === "insert" && { ...change.event };
    if (runtime.nextArrival > arrival) {
      this.originals.set(arrival, event);
      this.tables.arrive(event);
    }
    const reasons = this.heard.find(({ score }) => score)?.score.reasons ?? [];
    for (const [name, { model, total, pattern }] of this.checks) {
      const own = this.heard.filter((one) => one.name === name);
      fc.pre(!own.some(({ truncated }) => truncated));
      for (const { match, diff } of own) if (match) total.add(match, diff);
      if (change.op === "insert" && (known || own.some(({ miss }) => miss === "forgotten"))) continue;
      const outcome = model.apply(event ? { op: "insert", event } : change);
      if (event) expect(own.some(({ miss }) => miss === "late")).toBe(outcome === "late");
      if (!models || !event || pattern.score === undefined) continue;
      const reason = reasons.find((one) => one.pattern === name);
      const best = outcome === "applied" ? model.reasons(event) : [];
      if (!reason) expect(best).toEqual([]);
      else
        expect(best.map(({ row, score }) => [spell(row), score + 0])).toContainEqual([
          spell(reason.match),
          reason.score + 0,
        ]);
    }
    this.deltas += this.heard.filter(({ match }) => match).length;
  }

  compare() {
    for (const [name, { model, total, pattern }] of this.checks) {
      const result = model.result();
      fc.pre(result.length < 5000);
      const running = this.runtime.get(name);
      if (pattern.suppress === undefined && pattern.mode !== "pull")
        total.assertEquals(Tally.of(result), `The deltas of ${name}`);
      this.assertListed(matchesOf(running), model.current(result));
      expect(countOf(running)).toBe(model.current(result).length);
    }
  }

  assertListed(rows, expected) {
    const found = new Tally();
    for (const { match, count } of rows) found.add(match, count);
    found.assertEquals(Tally.of(expected), "The current matches");
  }

  stats() {
    return new Map([...this.runtime.patterns].map(([name, one]) => [name, { ...one.stats(), busyMs: 0, held: 0 }]));
  }

  /** Publishes the next few events, or moves the clock far on, and takes that back. */
  refuse(upcoming) {
    const [before, held] = [this.stats(), this.runtime.keptCount()];
    const events = upcoming.flatMap(({ event }) => event ?? []).sort((a, b) => a.ts - b.ts);
    this.runtime.beginUndo();
    if (events.length % 4 > 0) finish(this.runtime.publish(events, Number.NaN));
    else finish(this.runtime.moveClock(2e12, [...this.checks.keys()].slice(0, 2)));
    this.stored.undo();
    expect([this.stats(), this.runtime.keptCount()]).toEqual([before, held]);
  }

  restart() {
    this.finishAll();
    const before = this.stats();
    this.stored.restart();
    expect(this.stats()).toEqual(before);
  }

  read(name) {
    const [running, check] = [this.runtime.get(name), this.checks.get(name)];
    if (!running) return;
    const [snapshot, expected] = [running.snapshot(), check.model.current()];
    fc.pre(expected.length < 5000);
    this.stored.openReadings++;
    this.afterwards.push(() => {
      this.assertListed(matchesOf(running, snapshot), expected);
      this.stored.openReadings--;
    });
  }

  prepare(put) {
    const compiled = compilePattern(put.pattern);
    const prepared = this.runtime.prepare(compiled, put.warm);
    finish(prepared.steps);
    this.afterwards.push(() => this.put({ ...put, compiled }, prepared));
  }

  finishAll() {
    for (const action of this.afterwards.splice(0)) action();
    this.stored.commit();
  }

  play(actions, stride) {
    for (const [at, action] of actions.entries()) {
      const { op, name } = action;
      if (op === "table") {
        const { tables } = this.stored;
        tables.apply(finish(tables.replacement(name, contentOf(action.rows, { key: "key" }))));
        this.tables.apply(action);
      } else if (op === "put" || op === "prepare") this[op](action);
      else if (op === "delete") this.runtime.delete(name) && this.checks.delete(name);
      else if (op === "read") this.read(name);
      else if (op === "refuse") this.refuse(actions.slice(at, at + 12));
      else if (op === "restart") this.restart();
      else if (op === "finish") this.finishAll();
      else this.change(action, stride === 1);
      this.stored.commit();
      if (at % 7 === 0 && stride === 1) this.stored.sweep();
      if (at % stride === 0) this.compare();
    }
    this.finishAll();
    this.compare();
  }
}

function lives(patterns, streams) {
  const name = fc.constantFrom("p", "q", "r", "s");
  const put = (op) => fc.record({ op: fc.constant(op), name, pattern: patterns, warm: fc.boolean() });
  const other = fc.record({
    op: fc.constantFrom("delete", "read", "read", "refuse", "refuse", "restart", "finish"),
    name,
  });
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat(1000)), fc.oneof(put("put"), put("prepare"), other, other, other)), {
    maxLength: 14,
    size: "max",
  });
  return fc
    .tuple(fc.array(put("put"), { minLength: 2, maxLength: 3 }), withTableChanges(streams), edits)
    .map(([puts, changes, later]) => {
      const [tables, actions] = [changes.slice(0, 2), changes.slice(2)];
      for (const [at, action] of later) actions.splice(at % (actions.length + 1), 0, action);
      return [...tables, ...puts, ...actions];
    });
}

function assertLives(arbitrary, count, stride) {
  let deltas = 0;
  const property = fc.property(fc.limitShrink(arbitrary, 300), (actions) => {
    const book = new Book();
    book.play(actions, stride);
    deltas += book.deltas;
  });
  fc.assert(property, runs(count));
  expect(deltas).toBeGreaterThan(5 * count);
}

test("patterns on one stream do not disturb each other", { timeout: 0 }, () => {
  const patterns = fc.oneof(randomPatterns({ exceptions: false }), randomRules({ tables: true, scores: true }));
  assertLives(lives(patterns, randomStreams()), 100, 1);
});

test("nor do they on a key with hundreds of events", { timeout: 0 }, () => {
  const patterns = fc.oneof(densePatterns(), randomRules({ window: 300, singles: 1, tables: true, exceptions: false }));
  assertLives(lives(patterns, denseStreams(400)), 10, 200);
});

test("an event that has expired is not read again for a longer rule that starts during a pull", () => {
  const book = new Book();
  const insert = (id, seconds) => ({ op: "insert", event: { type: "A", id, ts: 1000 * seconds, k: 1 } });
  const put = (name, pattern) => ({ op: "put", name, pattern, warm: false });
  book.play([put("p", { on: "A", within: "5s" }), insert("old", 10), insert("kept", 13), insert("new", 21)], 1);
  book.stored.sweep();
  book.read("p");
  book.play(
    [put("q", { on: "A", history: { h: { for: "1m", same: "k", where: "h.x != event.x" } }, mode: "pull" })],
    1,
  );
  expect(book.runtime.keptCount()).toBe(2);
});
