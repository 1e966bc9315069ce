/**
 * The partitions that the group has given this node. Loads each, feeds it its records, and loads it afresh if it fails.
 * Frees a partition as soon as the group takes it away.
 */
import { describeError } from "../../../errors/describe-error.ts";
import { Follower } from "../broker/follower.ts";
import { Conditions, insist, pause, repeat } from "../waiting.ts";
import { Partition, type Surroundings } from "./partition.ts";

interface Seat {
  readonly ending: AbortController;
  /** Undefined while it loads. */
  partition?: Partition;
  trouble?: string;
}

const tickMs = 20;
const reloadMs = 250;
const checkpointLookMs = 500;

export class Host {
  readonly follower: Follower;
  private readonly seats = new Map<number, Seat>();
  private readonly changes = new Conditions();

  /** `checkpointAgeMs` is how long a record may go without a checkpoint that covers it. */
  constructor(
    private readonly around: Surroundings,
    signal: AbortSignal,
    checkpointAgeMs: () => number,
  ) {
    this.follower = new Follower(around.topics.events.log, signal, async (fetched) => {
      const seat = this.seats.get(fetched.partition);
      try {
        await seat?.partition?.handle(fetched);
        if (fetched.gone && seat?.partition) this.follower.follow(fetched.partition, seat.partition.next);
      } catch (err) {
        if (!seat || seat.ending.signal.aborted) return;
        seat.partition = undefined;
        around.logger.warn({ err, partition: fetched.partition }, "A partition is loaded again");
        await pause(reloadMs, seat.ending.signal);
        if (seat.ending.signal.aborted) return;
        this.drop(fetched.partition);
        void this.take(fetched.partition);
      }
    });
    signal.addEventListener("abort", () => this.assign([]));

    const passTime = (): Promise<unknown> => Promise.all(this.loaded().map((one) => one.passTime(Date.now())));
    void repeat(passTime, {
      everyMs: tickMs,
      signal,
      onError: (err) => around.logger.debug({ err }, "A write failed"),
    });
    const checkpoint = async (): Promise<void> => {
      for (const partition of this.loaded()) {
        await partition.checkpointIfDue(checkpointAgeMs()).catch((err: unknown) => {
          const level = this.loaded().includes(partition) && !this.follower.failure ? "warn" : "debug";
          around.logger[level]({ err, partition: partition.number }, "A checkpoint failed");
        });
      }
    };
    void repeat(checkpoint, { everyMs: checkpointLookMs, signal, onError: (err) => around.logger.error({ err }) });
  }

  has(number: number): boolean {
    return this.seats.has(number);
  }

  assign(numbers: readonly number[]): void {
    for (const number of this.seats.keys()) if (!numbers.includes(number)) this.drop(number);
    for (const number of numbers) if (!this.seats.has(number)) void this.take(number);
  }

  /** The partition once it has applied the records before `upTo`, or else why it has not within `ms`. */
  async at(number: number, upTo: number, ms: number): Promise<Partition | string> {
    const seat = this.seats.get(number);
    if (!seat) return "the node does not have it";
    await this.changes.until(() => seat.partition !== undefined || seat.ending.signal.aborted, ms);
    if (!seat.partition) return seat.trouble ?? "its owner is still loading it";
    return (await seat.partition.reaches(upTo, ms)) ? seat.partition : "its owner is behind";
  }

  private loaded(): Partition[] {
    return [...this.seats.values()].flatMap(({ partition }) => partition ?? []);
  }

  private drop(number: number): void {
    this.seats.get(number)?.ending.abort();
    this.seats.delete(number);
    this.follower.leave(number);
    this.changes.changed();
  }

  private async take(number: number): Promise<void> {
    const seat: Seat = { ending: new AbortController() };
    const { signal } = seat.ending;
    this.seats.set(number, seat);
    const began = performance.now();
    const onError = (err: unknown): void => {
      const trouble = `its owner cannot load it: ${describeError(err)}`;
      if (trouble !== seat.trouble) this.around.logger.warn({ err, partition: number }, "A partition cannot be loaded");
      seat.trouble = trouble;
    };
    const partition = await insist(() => Partition.load(number, this.around, signal), { signal, onError }).catch(
      () => {},
    );
    if (!partition || signal.aborted) return;
    seat.partition = partition;
    this.follower.follow(number, partition.next);
    this.changes.changed();
    this.around.logger.debug({ partition: number, ms: Math.round(performance.now() - began) }, "Loaded a partition");
  }
}
