/**
 * Hears what the runtime does, and turns it into the writes of the next commit. Deltas are written as they come, since
 * there may be very many, and lie outside the heap. The rest waits for the end of its job. Until then `undo` takes
 * everything back, at the cost of what the job gave.
 */
import type { Field, Row } from "../../../../engine/query.ts";
import type { EventRef, IdentifiedEvent } from "../../../../runtime/events.ts";
import type { DeltaDetail, Output, Score } from "../../../../runtime/output.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import type { RunningPattern } from "../../../../runtime/running.ts";
import type { Exclusion, SavedAlert } from "../../../../runtime/saved-state.ts";
import { Problem } from "../../../errors/problem.ts";
import type { PublishOptions, ScoreText } from "../../backend.ts";
import { deltaText } from "../../delta-text.ts";
import type { AlertIndex } from "../alerts/alert-index.ts";
import { type Cause, causeOf } from "../alerts/details.ts";
import { noticeOf } from "../deltas/chunk.ts";
import type { DeltaLogState } from "../deltas/delta-log.ts";
import type { EventLog } from "../events/event-log.ts";
import { isShadow, type StoredPattern } from "../patterns/stored-pattern.ts";
import type { StoredPatterns } from "../patterns/stored-patterns.ts";
import type { BufferedStore } from "../store/buffered-store.ts";
import { prefixes } from "../store/format.ts";

/** The deltas that a request gets back. */
export interface Returned {
  readonly deltas: string[];
  readonly truncated: (EventRef & { readonly pattern: string })[];
}

export interface Logs {
  readonly store: BufferedStore;
  readonly events: EventLog;
  readonly patterns: StoredPatterns;
  readonly alertIndex: AlertIndex;
}

/** What one job has given so far. */
class JobOutput {
  readonly events: IdentifiedEvent[] = [];
  firstArrival = 0;
  readonly exclusions = new Map<number, Exclusion>();
  readonly suppressions: [serial: number, alert: SavedAlert][] = [];
  /** By arrival. */
  readonly scores = new Map<number, string>();
  /** Only if scores are returned. These include the events that are not kept. */
  readonly answers = new Map<IdentifiedEvent, string>();
  /** With the arrival of the event that each repeats. */
  readonly duplicates = new Map<IdentifiedEvent, number>();
  readonly savepoints = new Map<StoredPattern, DeltaLogState>();
  deltaBytes = 0;
  returned: Returned | undefined;
  request: (PublishOptions & { readonly count: number }) | undefined;

  constructor(
    readonly writesBefore: number,
    readonly firstAlert: number,
  ) {}
}

/** What is also returned waits in the heap, and is copied on its way out. */
const returnedWeight = 8;

export class Recorder implements Output {
  /** An alert is found by these fields of its event, as they are when it is pushed. */
  keyFields: () => readonly Field[] = () => [];
  private job = new JobOutput(0, 0);
  private readonly suppressions = new Map<number, SavedAlert[]>();
  private last: { readonly event: IdentifiedEvent; readonly cause: Cause } | undefined;

  constructor(
    private readonly logs: Logs,
    private readonly maxDeltaBytes: number,
  ) {}

  /** The size of the deltas of the job that runs. */
  get deltaBytes(): number {
    return this.job.deltaBytes;
  }

  beginJob(): void {
    this.job = new JobOutput(this.logs.store.writes.size, this.logs.alertIndex.nextAlert);
    this.last = undefined;
  }

  /** The job publishes this many events. Returns the list that will get its deltas, if the request wants them. */
  expect(count: number, options: PublishOptions): Returned | undefined {
    this.job.request = { ...options, count };
    if (options.returnDeltas) this.job.returned = { deltas: [], truncated: [] };
    return this.job.returned;
  }

  delta(pattern: RunningPattern, match: Row, diff: number, detail?: DeltaDetail): void {
    const { alertIndex } = this.logs;
    const text = deltaText(match, diff);
    const returned = isShadow(pattern) ? undefined : this.job.returned;
    const stored = this.appendingTo(pattern, returned ? returnedWeight * text.length : text.length);
    const cause = detail ? this.causeFor(detail.event) : causeOf(pattern.clock ?? 0, [], null);
    const alert = alertIndex.nextAlert++;
    const values = JSON.stringify(detail?.values ?? null);
    if (stored.deltas.appendDelta(text, alert, cause, values)) alertIndex.add(stored.number, alert, cause);
    returned?.deltas.push(`{"pattern":${JSON.stringify(pattern.name)},${text.slice(1)}`);
  }

  truncated(pattern: RunningPattern, event: EventRef): void {
    const text = noticeOf(event);
    const returned = isShadow(pattern) ? undefined : this.job.returned;
    this.appendingTo(pattern, returned ? returnedWeight * text.length : text.length).deltas.append(text);
    returned?.truncated.push({ pattern: pattern.name, ...event });
  }

  kept(events: readonly IdentifiedEvent[], firstArrival: number): void {
    const { job } = this;
    if (job.events.length === 0) job.firstArrival = firstArrival;
    for (const event of events) job.events.push(event);
  }

  excluded(arrival: number, exclusion: Exclusion): void {
    this.job.exclusions.set(arrival, exclusion);
  }

  alert({ serial }: RunningPattern, alert: SavedAlert): void {
    this.job.suppressions.push([serial, alert]);
  }

  scored(event: IdentifiedEvent, arrival: number | undefined, score: Score): void {
    const text = JSON.stringify(score);
    if (arrival !== undefined) this.job.scores.set(arrival, text);
    if (this.job.request?.returnScores) this.job.answers.set(event, text);
  }

  duplicate(event: IdentifiedEvent, firstArrival: number): void {
    this.job.duplicates.set(event, firstArrival);
  }

  scoreAt(arrival: number): ScoreText {
    return this.job.scores.get(arrival) ?? this.logs.store.get(prefixes.scores.key(arrival));
  }

  /** Of an event that this job published. */
  scoreOf(event: IdentifiedEvent): ScoreText {
    const first = this.job.duplicates.get(event);
    const score = first === undefined ? this.job.answers.get(event) : this.scoreAt(first);
    this.job.deltaBytes += returnedWeight * (score?.length ?? 0);
    if (this.job.deltaBytes > this.maxDeltaBytes) throw this.tooManyScores();
    return score;
  }

  withoutDuplicates(events: readonly IdentifiedEvent[]): readonly IdentifiedEvent[] {
    const { duplicates } = this.job;
    return duplicates.size === 0 ? events : events.filter((event) => !duplicates.has(event));
  }

  /** The job must have written nothing by itself. */
  undo(): void {
    const { savepoints, writesBefore, firstAlert } = this.job;
    for (const [stored, state] of savepoints) stored.deltas.state = state;
    this.logs.store.writes.truncate(writesBefore);
    this.logs.alertIndex.undoTo(firstAlert);
    this.beginJob();
  }

  *endJob(): Pausable<void> {
    const { events, firstArrival, exclusions, request, scores, suppressions } = this.job;
    const json = request?.count === events.length ? request.json : undefined;
    yield* this.logs.events.append({ events, firstArrival, exclusions, json });
    for (const [arrival, text] of scores) {
      this.logs.store.put(prefixes.scores.key(arrival), text);
      yield;
    }
    for (const [serial, alert] of suppressions) {
      const alerts = this.suppressions.get(serial) ?? [];
      if (alerts.push(alert) === 1) this.suppressions.set(serial, alerts);
    }
    this.beginJob();
  }

  /** Completes the writes of a commit. */
  save(commit: number): void {
    for (const [serial, alerts] of this.suppressions) {
      this.logs.store.put(prefixes.suppressions.within(serial).key(commit), JSON.stringify(alerts));
    }
    this.suppressions.clear();
  }

  private causeFor(event: IdentifiedEvent): Cause {
    if (this.last?.event !== event) {
      const keyValues = [event.id, ...this.keyFields().map((field) => field.read(event))];
      this.last = { event, cause: causeOf(event.ts, keyValues, event) };
    }
    return this.last.cause;
  }

  private appendingTo({ name }: RunningPattern, bytes: number): StoredPattern {
    const { job } = this;
    job.deltaBytes += bytes;
    if (job.deltaBytes > this.maxDeltaBytes) throw this.tooManyDeltas(name);
    const stored = this.logs.patterns.get(name);
    if (!stored) throw new Error(`The pattern ${JSON.stringify(name)} pushed a delta before it was stored.`);
    if (!job.savepoints.has(stored)) {
      job.savepoints.set(stored, stored.deltas.savepoint());
      this.logs.patterns.touch(stored);
    }
    return stored;
  }

  private tooManyDeltas(name: string): Problem {
    const { returned } = this.job;
    const limit = returned
      ? `${Math.floor(this.maxDeltaBytes / returnedWeight)} bytes of deltas (with return=deltas, an eighth of maxDeltaBytes)`
      : `${this.maxDeltaBytes} bytes of deltas (maxDeltaBytes)`;
    const unreturned = returned ? "Post without return=deltas, and read the deltas with a cursor. Or send" : "Send";
    return new Problem(
      413,
      "too_many_deltas",
      `The request would give more than ${limit}, the last of them from the pattern ${JSON.stringify(name)}. Nothing ` +
        `was applied. ${unreturned} fewer events at once, or give the pattern "suppress", a "select" or a lower ` +
        '"maxMatchesPerEvent". The deadlines that a request passes count too, even for one event: pass them first with ' +
        "POST /v1/clock, in smaller steps.",
    );
  }

  private tooManyScores(): Problem {
    const detail =
      `The request's deltas and scores would pass ${this.maxDeltaBytes} bytes (maxDeltaBytes), with each score counted ` +
      `${returnedWeight} times. Nothing was applied. Send fewer events at once, or give the scored patterns a "select".`;
    return new Problem(413, "too_many_deltas", detail);
  }
}
