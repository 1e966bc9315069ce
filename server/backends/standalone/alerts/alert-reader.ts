/** Reads one pattern's deltas together with their details, as of one commit. Keeps the last record of each kind. */
import type { Row } from "../../../../engine/query.ts";
import type { StoredAlert } from "../../backend.ts";
import { type Chunk, chunkOf } from "../deltas/chunk.ts";
import type { View } from "../patterns/views.ts";
import { prefixes } from "../store/format.ts";
import { textOf } from "../store/record.ts";
import type { Store } from "../store/store.ts";
import type { DetailsHeader, Group } from "./details.ts";

export interface DetailsRecord extends DetailsHeader {
  readonly first: number;
  /** The lines of its groups. */
  readonly lines: readonly string[];
}

/** The epoch tells apart what a restored backup has written since. */
const alertId = (pattern: number, alert: number, epoch: string): string => `${pattern}.${alert}.${epoch}`;

export function parseAlertId(id: string): { pattern: number; alert: number } | undefined {
  const [, pattern, alert] = /^(\d{1,15})\.(\d{1,15})\.\w+$/.exec(id) ?? [];
  return alert === undefined ? undefined : { pattern: Number(pattern), alert: Number(alert) };
}

export const firstAlertIn = (line: string): number => Number.parseInt(line.slice(1, 17), 10);

export class AlertReader {
  private details: DetailsRecord | undefined;
  private chunk: (Chunk & { readonly end: number }) | undefined;

  constructor(
    private readonly store: Store,
    readonly view: View,
  ) {}

  /** The last record that begins at this alert number or before. */
  recordAt(alert: number): DetailsRecord | undefined {
    if (this.details && this.details.first <= alert && alert <= this.details.last) return this.details;
    const prefix = prefixes.details.within(this.view.number);
    const [record] = alert < 0 ? [] : this.store.records({ ...prefix.downFrom(alert), limit: 1 });
    if (!record) return undefined;
    const lines = textOf(record).split("\n");
    const { end, last, from, to }: DetailsHeader = JSON.parse(lines.shift() ?? "");
    this.details = { end, last, from, to, first: prefix.numberOf(record.key), lines };
    return this.details;
  }

  /** The group that has this delta, if it is kept. */
  groupAt(alert: number): { record: DetailsRecord; group: Group } | undefined {
    const record = this.recordAt(alert);
    const line = record?.lines.findLast((one) => firstAlertIn(one) <= alert);
    const group: Group | undefined = line && JSON.parse(line);
    return record && group && alert < group[0] + group[5].length ? { record, group } : undefined;
  }

  /** With about the size that it has as JSON. Undefined if its chunk has just been trimmed. */
  alertIn({ end }: DetailsRecord, group: Group, alert: number): { alert: StoredAlert; bytes: number } | undefined {
    const [firstAlert, firstEntry, ts, , event, allValues] = group;
    const chunk = this.chunkEndingAt(end);
    const entry = chunk?.entries[firstEntry + alert - firstAlert];
    if (!chunk || entry === undefined) return undefined;
    const { diff, match }: { diff: number; match: Row } = JSON.parse(entry);
    const { version, shadow = false, epoch } = chunk;
    const values = allValues[alert - firstAlert] ?? null;
    const id = alertId(this.view.number, alert, epoch);
    const bytes = entry.length + JSON.stringify([event, values]).length;
    return { alert: { id, pattern: this.view.name, version, shadow, diff, ts, match, event, values }, bytes };
  }

  private chunkEndingAt(end: number): Chunk | undefined {
    if (this.chunk?.end === end) return this.chunk;
    const key = prefixes.deltas.within(this.view.number).key(end);
    const value = this.store.peek(key);
    this.chunk = value && { ...chunkOf({ key, value }), end };
    return this.chunk;
  }
}
