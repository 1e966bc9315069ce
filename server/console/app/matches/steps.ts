/** What a match says of its events. A row holds whole events, or only the values that its pattern selects. */
import type { Match, Pattern } from "thetawatch/client";
import { clipped, formatTime, formatValue, isRecord } from "../format.ts";
import { fieldOf, folded, own } from "../language/fields.ts";
import { keyFieldsOf, kindOf, lastStepOf, listOf, stepsOf } from "../language/pattern.ts";
import type { Field } from "../parts/values.tsx";

export interface MatchStep {
  readonly step: string;
  readonly kind: "event" | "set" | "absence";
  readonly type: string;
  readonly ts: number | undefined;
  readonly fields: readonly Field[];
}

type Cell = readonly Field[];

export interface Column {
  readonly title: string;
  readonly cell: (match: Match) => Cell;
}

export const identity: readonly string[] = ["type", "id", "ts"];

/** The step and field that a selected value comes from, if it is `step.field` or an aggregate of one step. */
function sourceOf(pattern: Pattern, name: string): { step?: string; field?: string } {
  const expression = String(own(pattern.select, name) ?? "").trim();
  const [, step = "", field] = /^(\w+)(?:\.([\w.]+))?$/.exec(expression) ?? [];
  if (field !== undefined && stepsOf(pattern).some(({ as }) => as === step)) return { step, field };
  if (step !== "") return { step: "event", field: expression };
  return { step: /^\w+\(\s*(?:distinct\s+)?(\w+)(?:\.[\w.]+)?\s*\)$/i.exec(expression)?.[1] };
}

/** A selected time, such as `min(hour.ts)`, is shown as one. */
function readable(pattern: Pattern, name: string, value: unknown): unknown {
  const expression = String(own(pattern.select, name) ?? "").trim();
  const [, argument = expression] = /^(?:min|max|first|last)\s*\((.*)\)$/i.exec(expression) ?? [];
  return typeof value === "number" && /^(\w+\.)?ts$/.test(argument.trim()) ? formatTime(value) : value;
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
    const fields = selected
      .filter((field) => field !== time)
      .map(([name, value]): Field => [name, readable(pattern, name, value)]);
    return { ...described, ts: asTime(time?.[1]), fields };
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

/** The key fields, then one for each key but the row's own time. */
export function columnsOf(pattern: Pattern, matches: readonly Match[]): Column[] {
  const by = pattern.select === undefined ? keyFieldsOf(pattern) : [];
  const first = stepsOf(pattern).find((step) => kindOf(step) === "event")?.as ?? "";
  const conditions = [pattern, ...stepsOf(pattern)].flatMap(({ where }) => listOf(where)).join(" ");
  const tested = new Set(folded(conditions).match(/[\p{L}\p{N}_]+/gu));

  const shared = by.map((title) => ({
    title,
    cell: (match: Match) => bare(fieldOf(own(match, first), title)),
  }));
  const repeatsTime = (title: string): boolean => {
    const { step, field } = sourceOf(pattern, title);
    return field === "ts" && step === lastStepOf(pattern)?.as;
  };
  const titles = [...new Set(matches.flatMap(Object.keys))].filter((title) => !repeatsTime(title));
  const keyed = titles.map((title) => {
    const cell = (match: Match): Cell => {
      const value = readable(pattern, title, own(match, title));
      return pattern.select === undefined && isRecord(value) ? summaryOf(value, by, tested) : bare(value);
    };
    return { title, cell };
  });
  return [...shared.filter(({ cell }) => matches.some((match) => cell(match).length > 0)), ...keyed];
}

const bare = (value: unknown): Cell => (value === undefined ? [] : [["", value]]);

/** The fields that the pattern tests, which are why the event matched; else its others; else its id. */
function summaryOf(event: Match, by: readonly string[], tested: ReadonlySet<string>): Cell {
  const known = [...identity, ...by.map(folded)];
  const others = Object.entries(event).filter(([name]) => !known.includes(folded(name)));
  const telling = others.filter(([name]) => tested.has(folded(name)));
  const shown = (telling.length > 0 ? telling : others).slice(0, 3);
  return shown.length === 0 ? bare(event.id) : shown;
}

export function textOf(cell: Cell): string {
  return cell.map(([name, value]) => `${clipped(name)} ${clipped(value)}`.trim()).join(" ");
}
