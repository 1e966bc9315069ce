/**
 * Reads the user's own topics, and publishes their events as a request would. One batch is on its way at a time, and is
 * sent again until it is taken. Reads nothing while there is no pattern, since the events would have no effect.
 */

import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import { sortByTime } from "../../../ingest/order.ts";
import type { SourceState } from "../../backend.ts";
import { reasonOf } from "../broker/errors.ts";
import type { Catalog } from "../catalog/patterns.ts";
import type { DeadLetter, DeadLetters } from "../dead-letters.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { SourceSettings } from "../settings.ts";
import { pause, repeat, retry } from "../waiting.ts";
import type { Stuck } from "./offsets.ts";
import { takeInOrder } from "./partition-reader.ts";
import { Source, type SourceServices } from "./source.ts";

export interface Destinations {
  readonly catalog: Catalog;
  readonly gateway: Gateway;
  readonly deadLetters: DeadLetters;
}

const recordsPerBatch = 8192;
const idleMs = 25;
const saveEveryMs = 1000;
const warnEveryMs = 60_000;
/** A folder of patterns is registered one by one, and each should see the backlog. */
const settleMs = 2000;

export class Sources {
  private readonly sources: Source[];
  private readonly ending = new AbortController();
  private readonly running: Promise<void>;
  private changedAt = Date.now();
  private begun = false;
  private savedAt = 0;
  private warnedAt = 0;
  /** Why the cluster does not take the batch that is on its way. */
  private refusal: Stuck | undefined;

  constructor(
    settings: readonly SourceSettings[],
    private readonly services: SourceServices,
    private readonly destinations: Destinations,
  ) {
    this.sources = settings.map((source) => new Source(source, services));
    destinations.catalog.onChange(() => (this.changedAt = Date.now()));
    const options = { everyMs: idleMs, signal: this.ending.signal, onError: (error: unknown) => this.fail(error) };
    this.running = settings.length > 0 ? repeat(() => this.readAll(), options) : Promise.resolve();
  }

  /** Makes `from: latest` mean now. A topic that is not there yet is pinned when it is first read. */
  async pin(): Promise<void> {
    await Promise.allSettled(this.sources.map((source) => source.identify()));
  }

  states(): SourceState[] {
    return this.sources.map(({ settings, stuck = this.refusal }) => ({
      topic: settings.topic,
      stuck: stuck?.reason ?? null,
      since: stuck?.since ?? null,
    }));
  }

  async close(): Promise<void> {
    this.ending.abort();
    await this.running;
  }

  private async readAll(): Promise<void> {
    const { signal } = this.ending;
    if (this.destinations.catalog.routing.patterns.size === 0) this.begun = false;
    else this.begun ||= Date.now() - this.changedAt >= settleMs;
    if (!this.begun) return pause(10 * idleMs, signal);

    for (let more = true; more; ) {
      more = (await this.readBatch()) && !signal.aborted && this.destinations.catalog.routing.patterns.size > 0;
      if (Date.now() - this.savedAt < saveEveryMs && !signal.aborted) continue;
      this.savedAt = Date.now();
      await Promise.all(this.sources.map((source) => source.save()));
    }
  }

  /** False if there was nothing to read. */
  private async readBatch(): Promise<boolean> {
    const { gateway, deadLetters } = this.destinations;
    const refill = (): Promise<unknown> => Promise.all(this.sources.map((source) => source.refill()));
    await refill();
    if (this.sources.some((source) => source.holdsUp)) return false;
    const reads = takeInOrder(
      this.sources.flatMap((source) => source.ready),
      recordsPerBatch,
    );
    if (reads.length === 0) return false;

    const merged: IdentifiedEvent[] = [];
    const letters: DeadLetter[] = [];
    for (const { events, letter } of reads) {
      for (const event of events) merged.push(event);
      if (letter) letters.push(letter);
    }
    const events = await sortByTime(merged);
    const onError = (error: unknown): void => {
      const reason = `The cluster does not take its events: ${reasonOf(error)}`;
      this.refusal = { reason, since: this.refusal?.since ?? Date.now() };
      this.fail(error);
    };
    const retrying = { signal: this.ending.signal, onError };
    const [{ warnings }] = await Promise.all([
      retry(() => gateway.publish(events, { bytes: 0, returnDeltas: false }), retrying),
      retry(() => deadLetters.send(letters), retrying),
      refill(),
    ]);
    this.refusal = undefined;
    const all = [...(reads.find((read) => read.warnings.length > 0)?.warnings ?? []), ...warnings];
    if (all.length > 0) this.warn({ warnings: all }, "Events from the sources gave warnings");
    return true;
  }

  private fail(error: unknown): void {
    this.warn({ reason: reasonOf(error) }, "Events from the sources are held up");
  }

  private warn(facts: object, message: string): void {
    if (Date.now() - this.warnedAt < warnEveryMs) return;
    this.warnedAt = Date.now();
    this.services.logger.warn(facts, message);
  }
}
