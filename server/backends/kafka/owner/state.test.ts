import fc from "fast-check";
import { expect, test } from "vitest";
import { compilePattern } from "../../../../patterns/compile.ts";
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import type { Pattern } from "../../../../patterns/schema.ts";
import type { Change } from "../../../../patterns/testing/model.ts";
import { randomPatterns } from "../../../../patterns/testing/random-patterns.ts";
import { epoch, randomStreams } from "../../../../patterns/testing/random-streams.ts";
import { runs } from "../../../../patterns/testing/runs.ts";
import { finish } from "../../../../runtime/pausable.ts";
import { lanesOf } from "../lanes.ts";
import type { Input } from "../records.ts";
import { PartitionState, type Saved } from "./state.ts";

const compiled = new Map<string, CompiledPattern>();

function compile(definition: unknown): CompiledPattern {
  const text = JSON.stringify(definition);
  const pattern = compiled.get(text) ?? compilePattern(definition);
  compiled.set(text, pattern);
  return pattern;
}

/** The last pattern replaces the first half way. The events are live, and the wall clock now and then runs ahead. */
function inputsOf(patterns: Pattern[], changes: Change[]): Input[] {
  const lanes = lanesOf(
    patterns.map((pattern) => compile(pattern)),
    1,
  );
  const put = (name: string, definition: Pattern, version: number): Input => ({
    kind: "pattern",
    at: epoch,
    entry: { name, definition, version, revision: version, generation: 1, warm: version > 1, from: [0] },
  });
  const inputs = changes.flatMap((change, index): Input[] => {
    if (change.op === "retract") return [{ kind: "retract", at: epoch, event: change }];
    if (change.op === "advance") return [{ kind: "clock", at: epoch, ts: change.ts }];
    const { event } = change;
    // Some events go to another partition, and only move the clocks of this one.
    const parts = index % 7 === 6 ? [] : lanes.map(({ name }) => ({ lane: name, events: [event] }));
    const input: Input = { kind: "events", at: event.ts, parts, newest: [[event.type, event.ts]] };
    return index % 9 === 8 ? [input, { kind: "time", at: event.ts + 2500 }] : [input];
  });
  inputs.splice(inputs.length >> 1, 0, put("p0", patterns[patterns.length - 1], 2));
  return [...patterns.slice(0, -1).map((pattern, at) => put(`p${at}`, pattern, 1)), ...inputs];
}

function throughJson({ header, kept, alerts }: Saved): Saved {
  const copy = JSON.parse(JSON.stringify({ header, kept: [...kept], alerts: [...alerts] }));
  return { header: copy.header, kept: new Map(copy.kept), alerts: new Map(copy.alerts) };
}

/** All that comes out, in order, if the partition changes hands before each `every` inputs. */
function outputOf(inputs: Input[], every: number): string[] {
  const output: string[] = [];
  const sink = {
    delta: ({ name }, text) => output.push(name + text),
    truncated: ({ name }, { id }) => output.push(`${name} cut ${id}`),
  };
  const fresh = () => new PartitionState(sink, ({ definition }) => compile(definition));
  let state = fresh();
  for (const [index, input] of inputs.entries()) {
    if ((index + 1) % every === 0) {
      const saved = throughJson(state.save());
      state = fresh();
      finish(state.restore(saved));
    }
    output.push(JSON.stringify(finish(state.apply(structuredClone(input)))));
  }
  return output;
}

test("an owner that begins at a checkpoint puts out the very same deltas, in the same order", () => {
  const patterns = fc.array(randomPatterns(), { minLength: 2, maxLength: 4 });
  const property = fc.property(patterns, randomStreams(), fc.integer({ min: 5, max: 30 }), (some, changes, every) => {
    const inputs = inputsOf(some, changes);
    expect(outputOf(inputs, every)).toEqual(outputOf(inputs, Number.POSITIVE_INFINITY));
  });
  fc.assert(property, runs(40));
});
