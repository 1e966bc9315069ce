/**
 * How long the broker keeps the events topic. Nodes make it with no limit, and delete what checkpoints cover. If an
 * operator sets a limit, whatever it deletes unread must at least be out of every pattern's reach.
 */
import type { CompiledPattern } from "../../../patterns/compiled.ts";
import { formatDuration } from "../../../patterns/duration.ts";
import type { Brokers } from "./broker/brokers.ts";
import { retentionOf } from "./broker/topics.ts";

const longestCheckpointAgeMs = 600_000;

export class Retention {
  private ms = Number.POSITIVE_INFINITY;

  constructor(
    private readonly brokers: Brokers,
    private readonly topic: string,
  ) {}

  /** How long a record may wait for a checkpoint that covers it. */
  get checkpointAgeMs(): number {
    return Math.min(longestCheckpointAgeMs, this.ms / 4);
  }

  async refresh(): Promise<void> {
    this.ms = (await retentionOf(this.brokers, this.topic)).ms;
  }

  /** Why the topic is not kept long enough for the pattern, or undefined if it is. */
  shortfall({ retention }: CompiledPattern): string | undefined {
    if (retention <= this.ms) return undefined;
    const [need, value] = Number.isFinite(retention)
      ? [`for ${formatDuration(retention)} (its window and its lateness)`, `${Math.ceil(retention)} or more, or to -1`]
      : [`for ever, since it has no "within"`, "-1"];
    return (
      `The pattern needs events ${need}, but the topic ${this.topic} keeps them for ${formatDuration(this.ms)}. ` +
      `Set the topic's retention.ms to ${value}.`
    );
  }
}
