/**
 * Hears what the runtime do, and turns it into the writes of the next commit. Keeps those writes, mostly outside the
 * heap, until `close` hands them over.
 */

import type { Alert } from "../../../../engine/engine.ts";
import type { Row } from "../../../../engine/query.ts";
import type { EventRef, IdentifiedEvent } from "../../../../runtime/events.ts";
import type { Exclusion, Output } from "../../../../runtime/output.ts";
import type { RunningPattern } from "../../../../runtime/running.ts";
import { Problem } from "../../../errors/problem.ts";
import type { Published } from "../../backend.ts";
import { deltaText } from "../../delta-text.ts";
import { noticeOf } from "../deltas/chunk.ts";
import type { EventLog } from "../events/event-log.ts";
import type { StoredPattern } from "../patterns/stored-pattern.ts";
import { prefixes } from "../store/format.ts";
import { Writes } from "../store/record.ts";

export interface Returned extends Pick<Published, "deltas" | "truncated"> {
  readonly deltas: string[];
  readonly truncated: (EventRef & { readonly pattern: string })[];
}

/** A delta that is also returned waits in the heap, and is copied on its way out. */
const returnedWeight = 8;

export class Recorder implements Output {
  readonly patterns = new Map<string, StoredPattern>();
  writes = new Writes();
  /** The size of the deltas of the job that runs. */
  deltaBytes = 0;
  /** Where to put a copy of them, if the job wants one. */
  returned: Returned | undefined;
  private readonly alerts = new Map<number, Alert[]>();

  constructor(
    private readonly events: EventLog,
    private readonly maxDeltaBytes: number,
  ) {}

  beginJob(): void {
    this.deltaBytes = 0;
    this.returned = undefined;
    this.events.beginJob(this.writes);
  }

  /** The job brings this many events, and `json` is their array. */
  expect(count: number, json: Buffer): void {
    this.events.expect(count, json, this.writes);
  }

  delta(pattern: RunningPattern, match: Row, diff: number): void {
    const text = deltaText(match, diff);
    this.append(pattern, text);
    this.returned?.deltas.push(`{"pattern":${JSON.stringify(pattern.name)},${text.slice(1)}`);
  }

  truncated(pattern: RunningPattern, event: EventRef): void {
    this.append(pattern, noticeOf(event));
    this.returned?.truncated.push({ pattern: pattern.name, ...event });
  }

  kept(events: readonly IdentifiedEvent[], firstArrival: number): void {
    this.events.append(events, firstArrival, this.writes);
  }

  marked(arrival: number, mark: Exclusion): void {
    this.events.mark(arrival, mark);
  }

  alert({ serial }: RunningPattern, { key, ts }: Alert): void {
    const alerts = this.alerts.get(serial) ?? [];
    alerts.push({ key, ts });
    this.alerts.set(serial, alerts);
  }

  /** Returns the writes, and starts afresh. */
  close(commit: number): Writes {
    const { writes } = this;
    for (const [serial, alerts] of this.alerts) {
      writes.put(prefixes.alerts.within(serial).key(commit), JSON.stringify(alerts));
    }
    this.alerts.clear();
    this.writes = new Writes();
    this.returned = undefined;
    return writes;
  }

  private append({ name, version }: RunningPattern, entry: string): void {
    this.deltaBytes += this.returned ? returnedWeight * entry.length : entry.length;
    if (this.deltaBytes > this.maxDeltaBytes) throw this.tooManyDeltas(name);
    this.patterns.get(name)?.deltas.append(version, entry, this.writes);
  }

  private tooManyDeltas(name: string): Problem {
    const limit = this.returned
      ? `${Math.floor(this.maxDeltaBytes / returnedWeight)} bytes of deltas (with return=deltas, an eighth of maxDeltaBytes)`
      : `${this.maxDeltaBytes} bytes of deltas (maxDeltaBytes)`;
    const unreturned = this.returned
      ? "Post without return=deltas, and read the deltas with a cursor. Or send"
      : "Send";
    return new Problem(
      413,
      "too_many_deltas",
      `The request would give more than ${limit}, the last of them from the pattern ${JSON.stringify(name)}. Nothing ` +
        `was applied. ${unreturned} fewer events at once, or give the pattern "suppress", a "select" or a lower ` +
        '"maxMatchesPerEvent". The deadlines that a request passes count too, even for one event: pass them first with ' +
        "POST /v1/clock, in smaller steps.",
    );
  }
}
