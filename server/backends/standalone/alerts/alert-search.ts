/**
 * Fills one page of alerts, the last pushed first. With a value it follows the index, and else it merges the details of
 * the patterns. It works in short steps. Between two steps it keeps only an alert number, so writes can go on.
 */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Key } from "../../../../engine/query.ts";
import { orderKeyOf } from "../../../../patterns/values.ts";
import { sliceMs } from "../../../capacity/slices.ts";
import { Problem } from "../../../errors/problem.ts";
import type { AlertPage, AlertQuery, StoredAlert } from "../../backend.ts";
import type { View, Views } from "../patterns/views.ts";
import type { Store } from "../store/store.ts";
import type { AlertIndex } from "./alert-index.ts";
import { AlertReader, type DetailsRecord, firstAlertIn, parseAlertId } from "./alert-reader.ts";
import type { Group } from "./details.ts";

/** Says that no alert which is still to come has a number above `last`. It may bring the group that ends there. */
interface Finding {
  readonly last: number;
  readonly found?: { readonly reader: AlertReader; readonly record: DetailsRecord; readonly group: Group };
}

/** After this, a search that finds little returns what it has. */
const longestSearchMs = 2000;

const cursorOf = (alert: number): string => `a${alert}`;
const lastOf = ([first, , , , , values]: Group): number => first + values.length - 1;

function alertNumberOf(cursor: string): number {
  if (/^a\d{1,15}$/.test(cursor)) return Number(cursor.slice(1));
  throw new Problem(400, "invalid_cursor", "That is not a cursor of alerts. Give one that the server sent.");
}

export function findAlert(store: Store, views: Views, id: string): StoredAlert | undefined {
  const ref = parseAlertId(id);
  const view = ref && views.withNumber(ref.pattern);
  if (!ref || !view || ref.alert >= views.nextAlert) return undefined;
  const reader = new AlertReader(store, view);
  const found = reader.groupAt(ref.alert);
  const alert = found && reader.alertIn(found.record, found.group, ref.alert)?.alert;
  return alert?.id === id ? alert : undefined;
}

export class AlertSearch {
  private readonly alerts: StoredAlert[] = [];
  private readonly newest: number;
  private readonly from: number;
  private readonly to: number;
  /** What is left to search: `first <= number < before`. */
  private readonly first: number;
  private before: number;
  private room: number;

  constructor(
    private readonly store: Store,
    private readonly views: Views,
    private readonly index: AlertIndex,
    private readonly query: AlertQuery,
  ) {
    const { after, since, from = Number.NEGATIVE_INFINITY, to = Number.POSITIVE_INFINITY } = query;
    const possible = index.numbersBetween(from, to);
    this.newest = views.nextAlert;
    this.from = from;
    this.to = to;
    this.first = Math.max(possible.first, since === undefined ? 0 : alertNumberOf(since));
    this.before = Math.min(possible.next, this.newest, after === undefined ? this.newest : alertNumberOf(after));
    this.room = query.maxBytes;
  }

  async page(): Promise<AlertPage> {
    const until = performance.now() + longestSearchMs;
    let outcome = this.step();
    while (outcome === "paused" && performance.now() < until) {
      await nextTurn();
      outcome = this.step();
    }
    const more = outcome !== "ended";
    return { alerts: this.alerts, cursor: cursorOf(more ? this.before : 0), more, newest: cursorOf(this.newest) };
  }

  /** `full` only if it has seen a further alert that fits the query. */
  private step(): "full" | "paused" | "ended" {
    const { value, patterns, limit } = this.query;
    const names = patterns && new Set(patterns);
    const views = this.views.all.filter(({ name, lastAlert }) => lastAlert >= this.first && (names?.has(name) ?? true));
    const key = value === undefined ? undefined : orderKeyOf(value);
    const [began, until] = [this.before, performance.now() + sliceMs];
    let findings = 0;

    for (const { last, found } of key === undefined || key === null ? this.merged(views) : this.indexed(views, key)) {
      if (last < this.first) break;
      this.before = Math.min(this.before, last + 1);
      const [firstAlert = 0, , ts = Number.NaN] = found?.group ?? [];
      if (found && ts >= this.from && ts < this.to) {
        for (; this.before > Math.max(firstAlert, this.first); this.before--) {
          if (this.alerts.length >= limit || this.room <= 0) return "full";
          const read = found.reader.alertIn(found.record, found.group, this.before - 1);
          if (read) this.alerts.push(read.alert);
          this.room -= read?.bytes ?? 0;
        }
      }
      // Each step begins by reading a record of every pattern, so it must do more than that before it pauses.
      if (++findings > 4 * views.length && this.before < began && performance.now() >= until) return "paused";
    }
    return "ended";
  }

  private *indexed(views: readonly View[], key: Key): Generator<Finding, void> {
    const wanted = new Map(views.map((view) => [view.number, view]));
    const readers = new Map<number, AlertReader>();
    for (const { pattern, alert } of this.index.find(key, this.before)) {
      const view = wanted.get(pattern);
      if (!view) continue;
      const reader = readers.get(pattern) ?? new AlertReader(this.store, view);
      readers.set(pattern, reader);
      const found = reader.groupAt(alert);
      // Another key may have the same hash.
      if (found?.group[3].includes(key)) yield { last: lastOf(found.group), found: { reader, ...found } };
      else if (!found) yield { last: alert };
    }
  }

  /** A pattern's details are read only once they may hold the next alert. */
  private *merged(views: readonly View[]): Generator<Finding, void> {
    const heads = views.map((view) => {
      const next: Finding = { last: Math.min(view.lastAlert, this.before - 1) };
      return { next, rest: this.findingsOf(new AlertReader(this.store, view), next.last) };
    });
    while (heads.length > 0) {
      const head = heads.reduce((latest, other) => (other.next.last > latest.next.last ? other : latest));
      yield head.next;
      const step = head.rest.next();
      if (step.done) heads.splice(heads.indexOf(head), 1);
      else head.next = step.value;
    }
  }

  private *findingsOf(reader: AlertReader, last: number): Generator<Finding, void> {
    for (let record = reader.recordAt(last); record; record = reader.recordAt(record.first - 1)) {
      const lines = record.to >= this.from && record.from < this.to ? record.lines : [];
      for (const line of lines.toReversed()) {
        if (firstAlertIn(line) > last) continue;
        const group: Group = JSON.parse(line);
        yield { last: lastOf(group), found: { reader, record, group } };
      }
      yield { last: record.first - 1 };
    }
  }
}
