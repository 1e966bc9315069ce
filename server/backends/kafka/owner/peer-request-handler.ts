/**
 * Answers questions about this node's partitions, whichever node asks. Keeps each snapshot that is being read until its
 * last row, its release, or a long silence of its reader.
 */
import { randomUUID } from "node:crypto";
import type { CountedRow } from "../../../../engine/engine.ts";
import type { RunningPattern } from "../../../../runtime/running.ts";
import { Problem } from "../../../errors/problem.ts";
import { batchesOf, countOf } from "../../pull.ts";
import { patternNotFound } from "../../refusals.ts";
import type { Capacity, Question, Reply, SnapshotAnswer, Stats } from "../peers/questions.ts";
import type { Entry } from "../records.ts";
import type { NodeCapacity } from "./capacity.ts";
import type { OwnedPartitions } from "./owned-partitions.ts";
import type { Partition } from "./partition.ts";

interface Reading {
  readonly batches: AsyncGenerator<CountedRow[], void>;
  readonly ending: AbortController;
  readonly silence: NodeJS.Timeout;
  last?: { readonly batch: number; readonly rows: Promise<IteratorResult<CountedRow[], void>> };
}

/** After this long the asker is told to look for the owner again. */
const waitMs = 1000;
const silenceMs = 300_000;

function patternOf({ state }: Partition, name: string): [RunningPattern, Entry] {
  const [pattern, entry] = [state.find(name), state.entries.get(name)];
  if (!pattern || !entry) throw patternNotFound(name);
  return [pattern, entry];
}

function statsOf({ state }: Partition, names: readonly string[]): Stats {
  return names.flatMap((name) => {
    const pattern = state.find(name);
    const lostEvents = state.damaged.get(name) === state.entries.get(name)?.revision;
    return pattern
      ? { name, stats: state.corrections.statsOf(pattern), lostEvents, warnings: [...pattern.warnings] }
      : [];
  });
}

export class PeerRequestHandler {
  private readonly readings = new Map<string, Reading>();

  constructor(
    private readonly owned: OwnedPartitions,
    private readonly limits: NodeCapacity,
  ) {}

  reply(questions: readonly Question[], signal: AbortSignal): Promise<Reply[]> {
    return Promise.all(questions.map((question) => this.replyTo(question, signal)));
  }

  close(): void {
    for (const id of this.readings.keys()) this.release(id);
  }

  private async replyTo(question: Question, signal: AbortSignal): Promise<Reply> {
    const partition = await this.owned.at(question.partition, question.upTo, waitMs);
    if (typeof partition === "string") return { elsewhere: partition };
    try {
      return { answer: await this.answer(question, partition, signal) };
    } catch (error) {
      if (error instanceof Problem)
        return { refusal: { status: error.status, code: error.code, detail: error.message } };
      return { elsewhere: String(error) };
    }
  }

  private async answer(question: Question, partition: Partition, signal: AbortSignal): Promise<unknown> {
    switch (question.kind) {
      case "receipt": {
        const receipt = partition.receipts.take(question.upTo - 1);
        if (receipt) return { receipt, ...this.capacity(partition) };
        const detail = "The request was applied, but its outcome was lost as a partition changed hands. Send it again.";
        throw new Problem(503, "outcome_unknown", detail);
      }
      case "capacity":
        return this.capacity(partition);
      case "stats":
        return statsOf(partition, question.names);
      case "event":
        return {
          holders: partition.state.holdersOf(question.event),
          scores: partition.state.scores.of(question.event),
        };
      case "scores":
        return question.events.flatMap((event, position) =>
          partition.state.scores.of(event).map((score) => ({ ...score, position })),
        );
      case "count":
        return countOf(await partition.between(() => patternOf(partition, question.name)[0].snapshot()), signal);
      case "snapshot":
        return partition.between(() => this.snapshot(partition, question.name));
      case "rows":
        return this.rows(question.snapshot, question.batch);
      case "release":
        this.release(question.snapshot);
        return null;
    }
  }

  private capacity(partition: Partition): Capacity {
    const problem = this.limits.refusalFor(partition);
    return problem ? { full: { status: problem.status, code: problem.code, detail: problem.message } } : {};
  }

  private snapshot(partition: Partition, name: string): SnapshotAnswer {
    const [pattern, entry] = patternOf(partition, name);
    const id = randomUUID();
    const ending = new AbortController();
    const silence = setTimeout(() => this.release(id), silenceMs).unref();
    this.readings.set(id, { batches: batchesOf(pattern.snapshot(), ending.signal), ending, silence });
    const { generation, version } = entry;
    return { snapshot: id, generation, version, tally: partition.chunker.countsOf(entry), clock: pattern.clock };
  }

  private async rows(id: string, batch: number): Promise<readonly CountedRow[] | null> {
    const reading = this.readings.get(id);
    if (!reading) throw new Problem(503, "snapshot_lost", "A partition changed hands during the pull. Ask again.");
    reading.silence.refresh();
    if (reading.last?.batch !== batch) reading.last = { batch, rows: reading.batches.next() };
    const { done, value } = await reading.last.rows;
    if (done) this.release(id);
    return done ? null : value;
  }

  private release(id: string): void {
    const reading = this.readings.get(id);
    this.readings.delete(id);
    clearTimeout(reading?.silence);
    reading?.ending.abort();
  }
}
