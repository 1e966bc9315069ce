/** What a match says of its events. A row holds whole events, or only the values that its pattern selects. */
import type { Match, Pattern } from "thetawatch/client";
import { formatTime, formatValue, isRecord } from "../format.ts";

type Field = readonly [name: string, value: unknown];
type Step = NonNullable<Pattern["sequence"]>[number];

export interface Moment {
  readonly step: string;
  readonly kind: "event" | "set" | "absence";
  readonly type: string;
  readonly ts: number | undefined;
  readonly fields: readonly Field[];
}

export interface Column {
  readonly title: string;
  readonly text: (match: Match) => string;
}

const IDENTITY = ["type", "id", "ts"];

const stepsOf = (pattern: Pattern): readonly Step[] => pattern.sequence ?? pattern.all ?? [];
const listOf = (value: string | readonly string[] | undefined): string[] => [value ?? []].flat();
const own = (record: unknown, name: string): unknown =>
  isRecord(record) && Object.hasOwn(record, name) ? record[name] : undefined;

const folded = (name: string): string => name.trim().toLowerCase();

/** As a pattern finds a field: under its exact name, or else in any letter case. */
function fieldOf(event: unknown, name: string): unknown {
  if (!isRecord(event)) return undefined;
  return own(event, name) ?? Object.entries(event).find(([key]) => folded(key) === folded(name))?.[1];
}

function kindOf({ absent, count }: Step): Moment["kind"] {
  if (absent || count?.max === 0) return "absence";
  return count === undefined ? "event" : "set";
}

/** The step and field that a selected value comes from, if it is `step.field` or an aggregate of one step. */
function sourceOf(pattern: Pattern, name: string): { step?: string; field?: string } {
  const expression = String(own(pattern.select, name) ?? "").trim();
  const [, step, field] = /^(\w+)\.([\w.]+)$/.exec(expression) ?? [];
  if (step !== undefined) return { step, field };
  return { step: /^\w+\(\s*(?:distinct\s+)?(\w+)(?:\.[\w.]+)?\s*\)$/i.exec(expression)?.[1] };
}

/** The steps in time order, and the values that belong to no one step. */
export function readMatch(pattern: Pattern, match: Match): { moments: Moment[]; rest: Field[] } {
  const rest = new Map(Object.entries(match));
  const moments = stepsOf(pattern).map((step): Moment => {
    const described = { step: step.as, kind: kindOf(step), type: listOf(step.type).join(", ") };
    const event = rest.get(step.as);
    if (pattern.select === undefined && isRecord(event)) {
      rest.delete(step.as);
      const { type = described.type, ts, ...fields } = event;
      return { ...described, type: String(type), ts: asTime(ts), fields: Object.entries(fields) };
    }
    const selected = [...rest].filter(([name]) => sourceOf(pattern, name).step === step.as);
    for (const [name] of selected) rest.delete(name);
    const time = selected.find(([name]) => sourceOf(pattern, name).field === "ts");
    return { ...described, ts: asTime(time?.[1]), fields: selected.filter((field) => field !== time) };
  });
  if (pattern.all !== undefined && moments.every(({ ts }) => ts !== undefined)) {
    moments.sort((a, b) => (a.ts ?? 0) - (b.ts ?? 0));
  }
  return { moments, rest: [...rest] };
}

function asTime(value: unknown): number | undefined {
  return typeof value === "number" ? value : undefined;
}

/** When its last event happened, if the row tells. */
export function timeOf(pattern: Pattern, match: Match): number | undefined {
  return readMatch(pattern, match).moments.findLast(({ kind }) => kind === "event")?.ts;
}

/** The `by` fields, then one for each key of the rows. Rows of an earlier version may have other keys. */
export function columnsOf(pattern: Pattern, matches: readonly Match[]): Column[] {
  const by = pattern.select === undefined ? listOf(pattern.by) : [];
  const first = stepsOf(pattern).find((step) => kindOf(step) === "event")?.as ?? "";
  const conditions = [pattern, ...stepsOf(pattern)].flatMap(({ where }) => listOf(where)).join(" ");
  const tested = new Set(folded(conditions).match(/[\p{L}\p{N}_]+/gu));

  const shared = by.map((title) => ({
    title,
    text: (match: Match) => formatValue(title.split(".").reduce(fieldOf, own(match, first))),
  }));
  const keyed = [...new Set(matches.flatMap(Object.keys))].map((title) => {
    const isTime = sourceOf(pattern, title).field === "ts";
    const text = (match: Match): string => {
      const value = own(match, title);
      if (isTime && typeof value === "number") return formatTime(value);
      return pattern.select === undefined && isRecord(value) ? summaryOf(value, by, tested) : formatValue(value);
    };
    return { title, text };
  });
  return [...shared.filter(({ text }) => matches.some(text)), ...keyed];
}

/** The fields that the pattern tests, which are why the event matched; else its others; else its id. */
function summaryOf(event: Match, by: readonly string[], tested: ReadonlySet<string>): string {
  const known = [...IDENTITY, ...by.map(folded)];
  const others = Object.entries(event).filter(([name]) => !known.includes(folded(name)));
  const telling = others.filter(([name]) => tested.has(folded(name)));
  const shown = (telling.length > 0 ? telling : others).slice(0, 3);
  return shown.map(([name, value]) => `${name} ${formatValue(value)}`).join(" · ") || formatValue(event.id);
}
