import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compilePattern } from "../../../../patterns/compile.ts";
import { finish } from "../../../../runtime/pausable.ts";
import { decode } from "../format.ts";
import { inputSchema } from "../records.ts";
import { Checkpoints } from "./checkpoints.ts";
import { PartitionState } from "./state.ts";

/** Written by the first release, and never to be written again. */
const fixture = (name: string) =>
  readFileSync(new URL(`fixtures/format-1.${name}`, import.meta.url), "utf8")
    .trim()
    .split("\n");

function read(pieces: string[]) {
  const log = { topic: "checkpoints", read: () => pieces.map((value) => ({ value })) };
  const checkpoints = new Checkpoints(
    { checkpoints: { log } },
    { get: (_, schema) => schema.parse(JSON.parse(fixture("index.json")[0])) },
  );
  return checkpoints.read(0, checkpoints.latest(0), new AbortController().signal);
}

test("a checkpoint and records of format 1 are still read", async () => {
  // The checkpoint has the events 1 and 3 of one key, and 2 of another. The records bring 1 again, then 4.
  const deltas: string[] = [];
  const state = new PartitionState({
    partition: 0,
    partitions: 1,
    sink: { delta: ({ name }, text) => deltas.push(`${name} ${text}`) },
    compile: ({ definition }) => compilePattern(definition),
  });
  finish(state.restore(await read(fixture("checkpoints.ndjson"))));
  const receipts = fixture("events.ndjson").map((record) => finish(state.apply(decode(inputSchema, record))));

  expect(receipts[0].parts).toEqual([{ duplicates: [0], missed: [] }]);
  expect(deltas.toSorted()).toEqual([
    'pair {"diff":-1,"match":{"a":1,"b":3}}',
    'pair {"diff":-1,"match":{"a":3,"b":4}}',
    'pair {"diff":1,"match":{"a":1,"b":4}}',
    'pair {"diff":1,"match":{"a":3,"b":4}}',
    'quiet {"diff":1,"match":{"a":2}}',
    'quiet {"diff":1,"match":{"a":4}}',
  ]);
  expect(state.find("pair")).toBeUndefined();
  expect(state.find("alert")?.stats()).toMatchObject({ events: 4, late: 1, matches: 2 });
});

test("a checkpoint that lacks a piece is not used", async () => {
  await expect(read(fixture("checkpoints.ndjson").slice(1))).rejects.toThrow("has 3 of 4 pieces");
});

test("a checkpoint whose state is damaged is not used, and the place is named", async () => {
  const pieces = fixture("checkpoints.ndjson").map((piece) => piece.replace('"serial":1,', '"serial":"one",'));
  await expect(read(pieces)).rejects.toThrow("damaged in its header, at lanes.0.patterns.1.serial");
});

test("a record of a later format stops a node, and one that no node wrote does not", () => {
  expect(() => decode(inputSchema, '{"format":3,"kind":"time","at":0}')).toThrow("Upgrade it");
  for (const stranger of ["{", "null", '{"format":1,"kind":"other"}', null])
    expect(decode(inputSchema, stranger)).toBeUndefined();
});
