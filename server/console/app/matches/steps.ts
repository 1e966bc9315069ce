/** What a match says of its events. A row holds whole events, or only the values that its pattern selects. */
import type { Match, Pattern } from "thetawatch/client";
import { formatTime, formatValue, isRecord } from "../format.ts";

type Field = readonly [name: string, value: unknown];
type Step = NonNullable<Pattern["sequence"]>[number];

export interface MatchStep {
  readonly step: string;
  readonly kind: "event" | "set" | "absence";
  readonly type: string;
  readonly ts: number | undefined;
  readonly fields: readonly Field[];
}

type Cell = readonly { readonly label: string; readonly text: string }[];

export interface Column {
  readonly title: string;
  readonly cell: (match: Match) => Cell;
}

/** Of a value in a cell, so that a huge one costs no layout. */
const longestText = 200;
const identity = ["type", "id", "ts"];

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

function kindOf({ absent, count }: Step): MatchStep["kind"] {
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
export function readMatch(pattern: Pattern, match: Match): { steps: MatchStep[]; rest: Field[] } {
  const rest = new Map(Object.entries(match));
  const steps = stepsOf(pattern).map((step): MatchStep => {
    const described = { step: step.as, kind: kindOf(step), type: listOf(step.type).join(", ") };
    const event = rest.get(step.as);
    if (pattern.select === undefined && isRecord(event)) {
      rest.delete(step.as);
      const { type = described.type, ts, ...fields } = event;
      return { ...described, type: formatValue(type), ts: asTime(ts), fields: Object.entries(fields) };
    }
    const selected = [...rest].filter(([name]) => sourceOf(pattern, name).step === step.as);
    for (const [name] of selected) rest.delete(name);
    const time = selected.find(([name]) => sourceOf(pattern, name).field === "ts");
    return { ...described, ts: asTime(time?.[1]), fields: selected.filter((field) => field !== time) };
  });
  if (pattern.all !== undefined && steps.every(({ ts }) => ts !== undefined)) {
    steps.sort((a, b) => (a.ts ?? 0) - (b.ts ?? 0));
  }
  return { steps, rest: [...rest] };
}

function asTime(value: unknown): number | undefined {
  return typeof value === "number" ? value : undefined;
}

/** When its last event happened, if the row tells. */
export function timeOf(pattern: Pattern, match: Match): number | undefined {
  return readMatch(pattern, match).steps.findLast(({ kind }) => kind === "event")?.ts;
}

/** The `by` fields, then one for each key but the row's own time. Rows of an earlier version may have other keys. */
export function columnsOf(pattern: Pattern, matches: readonly Match[]): Column[] {
  const by = pattern.select === undefined ? listOf(pattern.by) : [];
  const first = stepsOf(pattern).find((step) => kindOf(step) === "event")?.as ?? "";
  const conditions = [pattern, ...stepsOf(pattern)].flatMap(({ where }) => listOf(where)).join(" ");
  const tested = new Set(folded(conditions).match(/[\p{L}\p{N}_]+/gu));

  const shared = by.map((title) => ({
    title,
    cell: (match: Match) => bare(title.split(".").reduce(fieldOf, own(match, first))),
  }));
  const last = pattern.sequence?.findLast((step) => kindOf(step) === "event")?.as;
  const repeatsTime = (title: string): boolean => own(pattern.select, title) === `${last}.ts`;
  const titles = [...new Set(matches.flatMap(Object.keys))].filter((title) => !repeatsTime(title));
  const keyed = titles.map((title) => {
    const isTime = sourceOf(pattern, title).field === "ts";
    const cell = (match: Match): Cell => {
      const value = own(match, title);
      if (isTime && typeof value === "number") return bare(formatTime(value));
      return pattern.select === undefined && isRecord(value) ? summaryOf(value, by, tested) : bare(value);
    };
    return { title, cell };
  });
  return [...shared.filter(({ cell }) => matches.some((match) => cell(match).length > 0)), ...keyed];
}

const clipped = (value: unknown): string => formatValue(value).slice(0, longestText);
const bare = (value: unknown): Cell => (value === undefined ? [] : [{ label: "", text: clipped(value) }]);

/** The fields that the pattern tests, which are why the event matched; else its others; else its id. */
function summaryOf(event: Match, by: readonly string[], tested: ReadonlySet<string>): Cell {
  const known = [...identity, ...by.map(folded)];
  const others = Object.entries(event).filter(([name]) => !known.includes(folded(name)));
  const telling = others.filter(([name]) => tested.has(folded(name)));
  const shown = (telling.length > 0 ? telling : others).slice(0, 3);
  return shown.length === 0
    ? bare(event.id)
    : shown.map(([name, value]) => ({ label: clipped(name), text: clipped(value) }));
}

export function textOf(cell: Cell): string {
  return cell.map(({ label, text }) => `${label} ${text}`.trim()).join(" ");
}
