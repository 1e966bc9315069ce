/** The steps of the engine's query that a `sequence`, an `all` or an event rule stands for. */
import type { SetRule } from "../engine/query.ts";
import type { NamedStep, Scope } from "./expression/bind.ts";
import type { Expression, Path } from "./expression/tree.ts";
import type { ExpressionReader } from "./expression-reader.ts";
import { boundsOf, millisecondsOf } from "./key-checks.ts";
import { eventStepName, listOf, type Pattern } from "./schema.ts";

export interface ResolvedStep {
  readonly name: string;
  readonly position: number;
  readonly types: readonly string[];
  /** The fields that stand for the pattern's `by`. */
  readonly key: readonly Path[];
  /** The conjuncts of its own `where`. */
  readonly where: readonly Expression[];
  readonly set?: Omit<SetRule, "conditions">;
  /** Given for a history: the fields that its members share with the event, besides `key`. */
  readonly same?: readonly Path[];
  /** Marks an absence that stands for the `pick` of the next single step. Users wrote no such step. */
  readonly pick?: "next" | "adjacent";
}

export interface Steps {
  readonly steps: readonly ResolvedStep[];
  /** What names mean in the pattern's own expressions. */
  readonly scope: Scope;
}

const typesOf = (type: string | readonly string[] | undefined): string[] => [...new Set(listOf(type))];

export const isSamePath = (one: Path, other: Path): boolean => JSON.stringify(one) === JSON.stringify(other);

type Keyed = Pick<ResolvedStep, "types" | "key">;

/** Each different key among the steps, with all the types that have it. */
export function distinctKeysOf(steps: readonly Keyed[]): Keyed[] {
  const distinct = new Map<string, Keyed>();
  for (const { types, key } of steps) {
    const name = JSON.stringify(key);
    distinct.set(name, { key, types: typesOf([...(distinct.get(name)?.types ?? []), ...types]) });
  }
  return [...distinct.values()];
}

export function writtenSteps(definition: Pattern, by: readonly Path[], reader: ExpressionReader): Steps {
  const list = definition.sequence ? "sequence" : "all";
  const keyed = (definition[list] ?? []).map((step, index) => {
    const key = step.by === undefined ? by : reader.fields(step.by, [list, index, "by"]);
    return { step, key, types: typesOf(step.type) };
  });
  let taken = 0;
  const written = keyed.map(({ step, key, types }) => {
    const pick = step.pick === "any" ? undefined : step.pick;
    const absences = pick === "adjacent" ? distinctKeysOf(keyed) : pick === "next" ? [{ key, types }] : [];
    taken += absences.length + 1;
    const own: NamedStep = { name: step.as, position: taken - 1, isSet: boundsOf(step) !== undefined };
    return { step, key, types, pick, absences, own };
  });
  const scope: Scope = { steps: written.map(({ own }) => own), unordered: list === "all" };

  const steps = written.flatMap(({ step, key, types, pick, absences, own }, index): ResolvedStep[] => {
    const whereAt = (position: number): Expression[] => {
      const inStep = { ...scope, own: { ...own, position }, earlierOnly: pick === "next" };
      return reader.conjuncts(step.where, [list, index, "where"], inStep);
    };
    const { name, position } = own;
    const bounds = boundsOf(step);
    const set = bounds && { ...bounds, reach: millisecondsOf(step.for) };
    const before = absences.map((forbidden, offset): ResolvedStep => {
      const at = position - absences.length + offset;
      const where = pick === "next" ? whereAt(at) : [];
      return { name: `before ${name}`, position: at, ...forbidden, where, set: { min: 0, max: 0 }, pick };
    });
    return [...before, { name, position, types, key, where: whereAt(position), set }];
  });
  return { steps, scope };
}

/** Each history is a leading set of any size, before the one single step. */
export function eventRuleSteps({ on, history = {} }: Pattern, by: readonly Path[], reader: ExpressionReader): Steps {
  const written = Object.entries(history).map(([name, keys], position) => ({
    keys,
    own: { name, position, isSet: true },
  }));
  const event: NamedStep = { name: eventStepName, position: written.length, isSet: false };
  const scope: Scope = { steps: [...written.map(({ own }) => own), event], event };
  const histories = written.map(({ keys, own }): ResolvedStep => {
    const { name, position } = own;
    const named = reader.fields(keys.same, ["history", name, "same"]);
    const same = [...new Map(named.map((path) => [JSON.stringify(path), path])).values()];
    const reach = millisecondsOf(keys.for);
    return {
      name,
      position,
      types: typesOf(keys.type ?? on),
      key: by,
      same: same.filter((path) => !by.some((shared) => isSamePath(shared, path))),
      where: reader.conjuncts(keys.where, ["history", name, "where"], { ...scope, own }),
      set: { min: 0, max: Number.POSITIVE_INFINITY, reach, inclusive: keys.before !== true, last: keys.last },
    };
  });
  const single = { name: event.name, position: event.position, types: typesOf(on), key: by, where: [] };
  return { steps: [...histories, single], scope };
}
