/** Writes the code that finds the history in which a step's tuples lie, given the steps that are bound. */
import type { KeyIndex } from "../index/key-index.ts";
import type { Plan } from "../plan/plan.ts";
import { present } from "../present.ts";
import type { Reading, Term } from "../query.ts";
import type { KeyPair } from "./lookup.ts";
import type { TupleCode } from "./tuple-code.ts";

export interface FoundHistory {
  readonly index: KeyIndex;
  /** The parts of the index's key. */
  readonly key: readonly Reading[];
  /** Code for the history, which is 0 if the key has no tuples. */
  readonly history: string;
  /** Equal wherever the same event gives the same history. */
  readonly signature: string;
}

const bySignature = (one: KeyPair, other: KeyPair): number =>
  Number(one.own.signature > other.own.signature) - Number(one.own.signature < other.own.signature);

/** The key is the step's `by` and its further equalities. `tupleOf` gives the name of a bound step's tuple. */
export function historyOf(
  code: TupleCode,
  { query }: Plan,
  { step, keys, anchors }: { step: number; keys: readonly KeyPair[]; anchors: readonly number[] },
  tupleOf: (step: number) => string,
): FoundHistory {
  const stepAt = (position: number) => present(query.steps[position]);
  const { types, key: by } = stepAt(step);
  const pairsFrom = (anchor: number): KeyPair[] => {
    const byPairs = by.map((own, part) => ({ own, other: { ...present(stepAt(anchor).key[part]), step: anchor } }));
    const isRepeat = (pair: KeyPair, other: KeyPair): boolean =>
      pair.own.signature === other.own.signature &&
      pair.other.signature === other.other.signature &&
      pair.other.step === other.other.step;
    return [...byPairs, ...keys]
      .filter((pair, at, all) => all.findIndex((one) => isRepeat(pair, one)) === at)
      .sort(bySignature);
  };
  // A bound tuple with the same types and the same key is in that very history, which its own column names.
  const isInIt = (anchor: number): boolean =>
    JSON.stringify(stepAt(anchor).types.toSorted()) === JSON.stringify(types.toSorted()) &&
    pairsFrom(anchor).every(({ own, other }) => other.step === anchor && other.signature === own.signature);
  const sharer = anchors.find(isInIt);
  const pairs = pairsFrom(sharer ?? present(anchors[0]));
  const key = pairs.map(({ own }) => own);
  const index = code.lease.keyIndex(types, key);
  const signature = JSON.stringify([
    types.toSorted(),
    pairs.map(({ own, other }) => [own.signature, other.signature]),
    sharer === undefined,
  ]);
  const meaning = `${types.join(", ")} events by ${key.map(({ text }) => text).join(", ") || "no key"}`;
  const name = code.constant(index, meaning);
  if (sharer !== undefined) return { index, key, signature, history: `${name}.of(${tupleOf(sharer)})` };
  const readOf = (term: Term) => ({ reading: term, types: stepAt(term.step).types, tuple: tupleOf(term.step) });
  const setKey = code.setKey(
    `${name}.keys`,
    pairs.map(({ other }) => readOf(other)),
  );
  return { index, key, signature, history: `(${setKey} ? ${name}.keys.find() : 0)` };
}
