/**
 * The partitions that the group has given this node. Loads each, feeds it its records, and loads it afresh if it fails.
 * Frees a partition as soon as the group takes it away.
 */
import { describeError } from "../../../errors/describe-error.ts";
import { Follower } from "../broker/follower.ts";
import { pause, repeat, retry, Waiters } from "../waiting.ts";
import { Partition, type PartitionServices } from "./partition.ts";

interface Assignment {
  readonly ending: AbortController;
  /** Undefined while it loads. */
  partition?: Partition;
  trouble?: string;
}

const tickMs = 20;
const reloadMs = 250;
const checkpointLookMs = 500;

export class OwnedPartitions {
  readonly follower: Follower;
  private readonly assignments = new Map<number, Assignment>();
  private readonly changes = new Waiters();

  /** `checkpointAgeMs` is how long a record may go without a checkpoint that covers it. */
  constructor(
    private readonly services: PartitionServices,
    signal: AbortSignal,
    checkpointAgeMs: () => number,
  ) {
    this.follower = new Follower(services.topics.events.log, signal, async (fetched) => {
      const assignment = this.assignments.get(fetched.partition);
      try {
        await assignment?.partition?.handle(fetched);
        if (fetched.gone && assignment?.partition) this.follower.follow(fetched.partition, assignment.partition.next);
      } catch (err) {
        if (!assignment || assignment.ending.signal.aborted) return;
        assignment.partition = undefined;
        services.logger.warn({ err, partition: fetched.partition }, "A partition is loaded again");
        await pause(reloadMs, assignment.ending.signal);
        if (assignment.ending.signal.aborted) return;
        this.drop(fetched.partition);
        void this.take(fetched.partition);
      }
    });
    signal.addEventListener("abort", () => this.assign([]));

    const passTime = async (): Promise<void> => {
      const due = this.loaded().filter((partition) => partition.needsTimeRecord(Date.now()));
      if (due.length > 0 && (await services.deadlines.mayPass())) await Promise.all(due.map((one) => one.passTime()));
    };
    void repeat(passTime, {
      everyMs: tickMs,
      signal,
      onError: (err) => services.logger.debug({ err }, "A write failed"),
    });
    const checkpoint = async (): Promise<void> => {
      for (const partition of this.loaded()) {
        await partition.checkpointIfDue(checkpointAgeMs()).catch((err: unknown) => {
          const level = this.loaded().includes(partition) && !this.follower.failure ? "warn" : "debug";
          services.logger[level]({ err, partition: partition.number }, "A checkpoint failed");
        });
      }
    };
    void repeat(checkpoint, { everyMs: checkpointLookMs, signal, onError: (err) => services.logger.error({ err }) });
  }

  has(number: number): boolean {
    return this.assignments.has(number);
  }

  assign(numbers: readonly number[]): void {
    for (const number of this.assignments.keys()) if (!numbers.includes(number)) this.drop(number);
    for (const number of numbers) if (!this.assignments.has(number)) void this.take(number);
  }

  /** The partition once it has applied the records before `upTo`, or else why it has not within `ms`. */
  async at(number: number, upTo: number, ms: number): Promise<Partition | string> {
    const assignment = this.assignments.get(number);
    if (!assignment) return "the node does not have it";
    await this.changes.until(() => assignment.partition !== undefined || assignment.ending.signal.aborted, ms);
    if (!assignment.partition) return assignment.trouble ?? "its owner is still loading it";
    return (await assignment.partition.reaches(upTo, ms)) ? assignment.partition : "its owner is behind";
  }

  private loaded(): Partition[] {
    return [...this.assignments.values()].flatMap(({ partition }) => partition ?? []);
  }

  private drop(number: number): void {
    this.assignments.get(number)?.ending.abort();
    this.assignments.delete(number);
    this.follower.leave(number);
    this.changes.changed();
  }

  private async take(number: number): Promise<void> {
    const assignment: Assignment = { ending: new AbortController() };
    const { signal } = assignment.ending;
    this.assignments.set(number, assignment);
    const began = performance.now();
    // Senders wait while a partition loads, whichever partition their events are for.
    const isFailover = this.services.catalog.routing.patterns.size > 0;
    if (isFailover) this.services.deadlines.noteOutage();
    const onError = (err: unknown): void => {
      const trouble = `its owner cannot load it: ${describeError(err)}`;
      if (trouble !== assignment.trouble)
        this.services.logger.warn({ err, partition: number }, "A partition cannot be loaded");
      assignment.trouble = trouble;
    };
    const partition = await retry(() => Partition.load(number, this.services, signal), { signal, onError }).catch(
      () => {},
    );
    if (!partition || signal.aborted) return;
    if (isFailover) this.services.deadlines.noteOutage();
    assignment.partition = partition;
    this.follower.follow(number, partition.next);
    this.changes.changed();
    this.services.logger.debug({ partition: number, ms: Math.round(performance.now() - began) }, "Loaded a partition");
  }
}
