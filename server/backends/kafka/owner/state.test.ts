import fc from "fast-check";
import { expect, test } from "vitest";
import { compilePattern } from "../../../../patterns/compile.ts";
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import type { Pattern } from "../../../../patterns/schema.ts";
import type { Change, TableChange } from "../../../../patterns/testing/model.ts";
import { randomPatterns } from "../../../../patterns/testing/random-patterns.ts";
import { randomRules } from "../../../../patterns/testing/random-rules.ts";
import { epoch, randomStreams, withTableChanges } from "../../../../patterns/testing/random-streams.ts";
import { runs } from "../../../../patterns/testing/runs.ts";
import { finish } from "../../../../runtime/pausable.ts";
import { contentOf, Tables } from "../../../../runtime/tables/index.ts";
import { lanesOf } from "../lanes.ts";
import type { Input } from "../records.ts";
import { PieceReader, piecesOf } from "./saved.ts";
import { PartitionState } from "./state.ts";

type Changes = (Change | TableChange)[];

const compiled = new Map<string, CompiledPattern>();

function compile(definition: unknown): CompiledPattern {
  const text = JSON.stringify(definition);
  const pattern = compiled.get(text) ?? compilePattern(definition);
  compiled.set(text, pattern);
  return pattern;
}

/** The last pattern replaces the first half way. The events are live, and the wall clock now and then runs ahead. */
function inputsOf(patterns: Pattern[], changes: Changes): Input[] {
  const lanes = lanesOf(
    patterns.map((pattern) => compile(pattern)),
    1,
  );
  const put = (name: string, definition: Pattern, version: number): Input => ({
    kind: "pattern",
    at: epoch,
    entry: { name, definition, version, revision: version, generation: 1, warm: version > 1, from: [0], at: version },
  });
  const inputs = changes.flatMap((change, index): Input[] => {
    if (change.op === "table") return [{ kind: "tables", at: epoch, revision: index + 1 }];
    if (change.op === "retract") return [{ kind: "retract", at: epoch, event: change }];
    if (change.op === "advance") return [{ kind: "clock", at: epoch, ts: change.ts }];
    const { event } = change;
    // Some events go to another partition, and only move the clocks of this one.
    const parts = index % 7 === 6 ? [] : lanes.map(({ name }) => ({ lane: name, events: [event] }));
    const input: Input = { kind: "events", at: event.ts, parts, newest: [[event.type, event.ts]], scores: true };
    return index % 9 === 8 ? [input, { kind: "time", at: event.ts + 2500 }] : [input];
  });
  inputs.splice(inputs.length >> 1, 0, put("p0", patterns[patterns.length - 1], 2));
  return [...patterns.slice(0, -1).map((pattern, at) => put(`p${at}`, pattern, 1)), ...inputs];
}

/** All that comes out, in order, if the partition changes hands before each `every` inputs. */
function outputOf(inputs: Input[], changes: Changes, every: number): unknown[] {
  // The node has read every change to the tables already, as it has when it replays.
  const tables = new Tables();
  for (const [index, { op, name, rows }] of changes.entries()) {
    if (op === "table") tables.apply({ kind: "replace", name, content: contentOf(rows, { key: "key" }) }, index + 1);
  }
  const output: unknown[] = [];
  const fresh = () =>
    new PartitionState({
      partition: 1,
      partitions: 2,
      sink: {
        delta: ({ name }, text) => output.push(name + text),
        truncated: ({ name }, { id }) => output.push(`${name} cut ${id}`),
      },
      compile: ({ definition }) => compile(definition),
      tables: { tableAt: (name) => tables.get(name) },
    });
  let state = fresh();
  for (const [index, input] of inputs.entries()) {
    if ((index + 1) % every === 0) {
      const saved = state.save();
      const reader = new PieceReader("id");
      for (const piece of piecesOf("id", saved, 1000)) reader.add(piece);
      tables.dropBefore(saved.oldestTableRevision);
      state = fresh();
      finish(state.restore(reader.saved()));
    }
    output.push(JSON.stringify(finish(state.apply(structuredClone(input)))));
  }
  for (const name of state.entries.keys())
    output.push({ ...state.corrections.statsOf(state.find(name)), busyMs: 0, held: 0 });
  const held = changes.flatMap(({ event }) => (event && state.holdersOf(event).length > 0 ? event : []));
  return [...output, held.map((event) => [state.holdersOf(event), state.scores.of(event)])];
}

test("an owner that begins at a checkpoint puts out the very same deltas and scores, in the same order", () => {
  const pattern = fc.oneof(randomPatterns(), randomRules({ tables: true, scores: true }));
  const patterns = fc.array(pattern, { minLength: 2, maxLength: 4 });
  const streams = withTableChanges(randomStreams());
  const property = fc.property(patterns, streams, fc.integer({ min: 5, max: 30 }), (some, changes, every) => {
    const inputs = inputsOf(some, changes);
    expect(outputOf(inputs, changes, every)).toEqual(outputOf(inputs, changes, Number.POSITIVE_INFINITY));
  });
  fc.assert(property, runs(20));
});
