/** How a cluster spreads a pattern's events, so that all the events of a match meet. The keys are a stored format. */
import { compositeKey } from "../engine/key.ts";
import type { Event, Filter, Key, Step } from "../engine/query.ts";
import type { CompiledPattern, Spread } from "./compiled.ts";
import { fieldOf } from "./expression/fields.ts";
import { printPath } from "./expression/print.ts";
import type { Path } from "./expression/tree.ts";
import type { Resolved } from "./resolve.ts";
import { distinctKeysOf, isSamePath } from "./steps.ts";
import { keyOf } from "./values.ts";

function joined(parts: readonly (Key | null)[]): Key | null {
  return parts.every((part) => part !== null) ? compositeKey(parts) : null;
}

function keyReader(paths: readonly Path[]): (event: Event) => Key | null {
  const fields = paths.map(fieldOf);
  return (event) => joined(fields.map(({ read }) => keyOf(read(event))));
}

/** The `same` fields that all of an event rule's histories have. */
export function commonSameOf({ steps }: Resolved): Path[] {
  const [first = [], ...others] = steps.flatMap(({ same }) => (same ? [same] : []));
  const common = first.filter((path) => others.every((same) => same.some((other) => isSamePath(path, other))));
  return common.sort((a, b) => (printPath(a) < printPath(b) ? -1 : 1));
}

/** Matches that can suppress each other must meet too, so with `suppress` only the fields of its key will do. */
function spreadingSameOf(pattern: Resolved): Path[] {
  const isInSuppressKey = (path: Path): boolean =>
    pattern.suppressBy.some((node) => node.kind === "field" && isSamePath(node.path, path));
  return commonSameOf(pattern).filter((path) => pattern.definition.suppress === undefined || isInSuppressKey(path));
}

function spreadBy(paths: readonly Path[]): Spread | undefined {
  if (paths.length === 0) return undefined;
  const fields = paths.map(printPath);
  const read = keyReader(paths);
  const keysOf = (event: Event): Key[] => {
    const key = read(event);
    return key === null ? [] : [key];
  };
  return { fields, signature: JSON.stringify(fields), keysOf };
}

export function spreadOf(pattern: Resolved): Spread | undefined {
  const keys = distinctKeysOf(pattern.steps);
  const [only] = keys;
  if (only && keys.length === 1) return spreadBy([...only.key, ...spreadingSameOf(pattern)]);
  const readers = keys.map(({ types, key }) => ({ types, read: keyReader(key) }));
  return {
    fields: pattern.by.map(printPath),
    signature: `[${keys.map(({ types, key }) => JSON.stringify([types.toSorted(), key.map(printPath)])).sort()}]`,
    keysOf: (event) => [
      ...new Set(readers.flatMap(({ types, read }) => (types.includes(event.type) ? (read(event) ?? []) : []))),
    ],
  };
}

const keySignatureOf = ({ key }: Step): string => JSON.stringify(key.map(({ signature }) => signature));

function ownershipFilter(step: Step, owns: (key: Key) => boolean, name: string): Filter {
  // Each part of a key is a field, and so one input.
  const distinct = [...new Map(step.key.map((term) => [term.signature, term])).values()];
  const parts = step.key.map((term) => ({ term, at: distinct.findIndex((one) => one.signature === term.signature) }));
  return {
    signature: `owned by ${JSON.stringify(name)} ${keySignatureOf(step)}`,
    text: `the key belongs to ${name}`,
    inputs: distinct.flatMap(({ inputs }) => inputs),
    steps: step.key[0]?.steps ?? [],
    evaluate: (...values) => {
      const key = joined(parts.map(({ term, at }) => term.evaluate(values[at])));
      return key !== null && owns(key);
    },
  };
}

/**
 * The pattern with only the matches whose key `owns` accepts. An event with several keys goes to several places, and
 * each must use it only under the keys that belong there. `name` tells one `owns` from another.
 */
export function restrictToKeys(compiled: CompiledPattern, owns: (key: Key) => boolean, name: string): CompiledPattern {
  const { steps } = compiled.query;
  const hasSeveralKeys = (type: string): boolean =>
    new Set(steps.filter(({ types }) => types.includes(type)).map(keySignatureOf)).size > 1;
  if (!compiled.types.some(hasSeveralKeys)) return compiled;
  const restricted = steps.map((step) => ({ ...step, filters: [ownershipFilter(step, owns, name), ...step.filters] }));
  return { ...compiled, query: { ...compiled.query, steps: restricted } };
}
