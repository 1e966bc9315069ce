/** Takes what a partition's runtimes put out, and gives it to the sink, to the stored scores, and to the record's receipt. */
import type { Row } from "../../../../engine/query.ts";
import type { EventRef, IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Miss, Output, Score } from "../../../../runtime/output.ts";
import type { RunningPattern } from "../../../../runtime/running.ts";
import type { Runtime } from "../../../../runtime/runtime.ts";
import { deltaText } from "../../delta-text.ts";
import type { PartReceipt, Receipt } from "../peers/questions.ts";
import { type Entry, type Input, isShadow } from "../records.ts";
import type { PartitionScores } from "./scores.ts";

export interface Sink {
  delta(entry: Entry, text: string): void;
  truncated(entry: Entry, event: EventRef): void;
}

/** The events of one lane that are being applied. */
interface OpenPart {
  readonly lane: string;
  readonly runtime: Runtime | undefined;
  readonly events: readonly IdentifiedEvent[];
  readonly receipt: PartReceipt;
  positions?: Map<IdentifiedEvent, number>;
}

/** How much of one record's deltas a receipt carries. */
const mostReturnedLength = 16 * 2 ** 20;

export class LaneOutput implements Output {
  private receipt: Receipt = { parts: [], deltas: [], truncated: [] };
  private part: OpenPart | undefined;
  private returnsDeltas = false;
  private returnsScores = false;
  private returnedLength = 0;

  constructor(
    private readonly sink: Sink,
    private readonly entries: ReadonlyMap<string, Entry>,
    private readonly scores: PartitionScores,
  ) {}

  /** The receipt fills as the record is applied. */
  beginRecord(input: Input): Receipt {
    this.returnsDeltas = input.reply === "deltas";
    this.returnsScores = input.kind === "events" && input.scores === true;
    this.returnedLength = 0;
    this.part = undefined;
    this.receipt = { parts: [], deltas: [], truncated: [] };
    return this.receipt;
  }

  beginPart(lane: string, runtime: Runtime | undefined, events: readonly IdentifiedEvent[]): PartReceipt {
    this.part = { lane, runtime, events, receipt: { duplicates: [], missed: [] } };
    this.receipt.parts.push(this.part.receipt);
    return this.part.receipt;
  }

  delta({ name }: RunningPattern, match: Row, diff: number): void {
    const entry = this.entries.get(name);
    if (!entry) return;
    const text = deltaText(match, diff);
    this.sink.delta(entry, text);
    if (!this.returnsDeltas || isShadow(entry)) return;
    this.returnedLength += text.length;
    if (this.returnedLength > mostReturnedLength) Object.assign(this.receipt, { deltas: [], cut: true });
    else this.receipt.deltas.push(`{"pattern":${JSON.stringify(name)},${text.slice(1)}`);
  }

  truncated({ name }: RunningPattern, event: EventRef): void {
    const entry = this.entries.get(name);
    if (!entry) return;
    this.sink.truncated(entry, event);
    if (this.returnsDeltas && !isShadow(entry)) this.receipt.truncated.push({ pattern: name, ...event });
  }

  scored(event: IdentifiedEvent, arrival: number | undefined, score: Score): void {
    if (!this.part) return;
    const { lane, receipt } = this.part;
    const text = JSON.stringify(score);
    if (arrival !== undefined) this.scores.add(lane, event, text);
    if (!this.returnsScores) return;
    receipt.scores ??= [];
    receipt.scores.push({ position: this.positionOf(event), text, isKept: arrival !== undefined });
  }

  duplicate(event: IdentifiedEvent, firstArrival: number): void {
    if (!this.part) return;
    const { lane, runtime, receipt } = this.part;
    receipt.duplicates.push(this.positionOf(event));
    if (!this.returnsScores) return;
    const ts = runtime?.find(event)?.event.ts ?? event.ts;
    receipt.firsts ??= [];
    receipt.firsts.push({ ts, before: this.scores.firstLaterStart(lane, firstArrival) });
  }

  missed({ name }: RunningPattern, event: IdentifiedEvent, miss: Miss): void {
    this.part?.receipt.missed.push([name, this.positionOf(event), miss]);
  }

  private positionOf(event: IdentifiedEvent): number {
    if (!this.part) return 0;
    this.part.positions ??= new Map(this.part.events.map((one, position) => [one, position]));
    return this.part.positions.get(event) ?? 0;
  }
}
