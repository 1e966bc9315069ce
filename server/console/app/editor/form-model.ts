/** Between the form and the JSON of an `on` rule. Whatever the form has no field for is left as it is. */
import { isRecord } from "../format.ts";
import { comparisons, operandsOf, type Sides, sidesOf } from "../language/split.ts";
import { pathOf, type Word, wordsOf } from "../language/words.ts";

/** JSON that is being written, so any key may hold anything. */
export type Json = Readonly<Record<string, unknown>>;

const order = [
  "$schema",
  "description",
  "tags",
  "status",
  "on",
  "by",
  "history",
  "where",
  "score",
  "suppress",
  "suppressBy",
];

/** With that key changed, or removed for undefined. A new key goes where people would write it. */
export function withKey(json: Json, key: string, value: unknown): Json {
  const entries = Object.entries(json);
  const at = entries.findIndex(([name]) => name === key);
  if (value === undefined) return Object.fromEntries(entries.filter(([name]) => name !== key));
  if (at >= 0) return Object.fromEntries(entries.with(at, [key, value]));
  const earlier = order.includes(key) ? order.slice(0, order.indexOf(key)) : Object.keys(json);
  return Object.fromEntries(
    entries.toSpliced(entries.findLastIndex(([name]) => earlier.includes(name)) + 1, 0, [key, value]),
  );
}

/** How one value of the JSON reads in a text field, and back. An empty field is a key left out. */
export interface Codec {
  show(value: unknown): string;
  read(text: string): unknown;
}

const show = (value: unknown): string =>
  [value ?? []]
    .flat()
    .map((item) => (typeof item === "string" ? item : JSON.stringify(item)))
    .join(", ");
const items = (text: string): string[] => text.split(",").flatMap((item) => item.trim() || []);
const oneOrMore = (values: readonly string[]): unknown => (values.length > 1 ? values : values[0]);

function conjunction(conditions: readonly string[]): string {
  const needsBrackets = (condition: string): boolean => conditions.length > 1 && operandsOf(condition, "or").length > 1;
  return conditions.map((condition) => (needsBrackets(condition) ? `(${condition})` : condition)).join(" and ");
}

const conditionsOf = (where: unknown): string[] => [where ?? []].flat().map(show);

export const codecs = {
  text: { show, read: (text) => text.trim() || undefined },
  numberOrText: {
    show,
    read: (text) => (/^-?\d+(\.\d+)?$/.test(text.trim()) ? Number(text) : text.trim() || undefined),
  },
  names: { show, read: (text) => oneOrMore(items(text)) },
  list: { show, read: (text) => (items(text).length > 0 ? items(text) : undefined) },
  condition: { show: (value) => conjunction(conditionsOf(value)), read: (text) => text.trim() || undefined },
  expressions: {
    show,
    read(text) {
      const commas = wordsOf(text).filter((word) => word.text === "," && word.depth === 0);
      const parts = [0, ...commas.map(({ to }) => to)].map((from, at) => text.slice(from, commas[at]?.from).trim());
      return oneOrMore(parts.filter((part) => part !== ""));
    },
  },
} satisfies Record<string, Codec>;

export interface Where {
  /** The conditions that are no threshold, as one. */
  readonly filter: string;
  /** The comparisons that read a history. */
  readonly thresholds: readonly Sides[];
}

export function readWhere(where: unknown, histories: readonly string[]): Where {
  const filter: string[] = [];
  const thresholds: Sides[] = [];
  for (const condition of conditionsOf(where).flatMap((text) => operandsOf(text, "and"))) {
    const sides = sidesOf(condition);
    const readsHistory = wordsOf(condition).some(
      ({ kind, text, depth }) => kind === "name" && depth > 0 && histories.includes(pathOf(text)[0] ?? ""),
    );
    if (sides !== undefined && readsHistory && comparisons.includes(sides.operator)) thresholds.push(sides);
    else filter.push(condition);
  }
  return { filter: conjunction(filter), thresholds };
}

export function writeWhere({ filter, thresholds }: Where): unknown {
  const begun = thresholds.filter(({ left, right }) => (left + right).trim() !== "");
  const conditions = [
    filter,
    ...begun.map(({ left, operator, right }) => `${left.trim()} ${operator} ${right.trim()}`),
  ];
  return oneOrMore(conditions.flatMap((condition) => condition.trim() || []));
}

export function historiesOf({ history }: Json): [name: string, history: Json][] {
  return Object.entries(isRecord(history) ? history : {}).map(([name, value]) => [name, isRecord(value) ? value : {}]);
}

export function withHistories(json: Json, histories: readonly (readonly [string, Json])[]): Json {
  return withKey(json, "history", histories.length > 0 ? Object.fromEntries(histories) : undefined);
}

/** Also in the aggregates that read it. */
export function withHistoryRenamed(json: Json, from: string, to: string): Json {
  const renamed = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(renamed);
    if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, renamed(one)]));
    if (typeof value !== "string") return value;
    const isCounted = (words: readonly Word[], at: number): boolean => words[at - 2]?.text.toLowerCase() === "count";
    return wordsOf(value)
      .filter(
        ({ kind, text, depth }, at, words) =>
          kind === "name" && depth > 0 && (text.startsWith(`${from}.`) || (text === from && isCounted(words, at))),
      )
      .reduceRight((text, word) => text.slice(0, word.from) + to + text.slice(word.from + from.length), value);
  };
  return ["where", "score", "select", "suppressBy"].reduce(
    (rule, key) => withKey(rule, key, renamed(rule[key])),
    withHistories(
      json,
      historiesOf(json).map(([name, history]) => [name === from ? to : name, history]),
    ),
  );
}
