/**
 * Decides whether the wall clock may pass deadlines on this node. A request waits for all its partitions, so trouble on
 * any node holds up senders whose events are for this one. Nodes therefore tell each other, through the catalog, when
 * the pause begins.
 */
import { DeadlinePause } from "../deadline-pause.ts";
import type { Registers } from "./catalog/registers.ts";
import { pause, shared } from "./waiting.ts";

interface Health {
  /** Whether this node reaches Kafka, and is in its group. */
  readonly isWell: () => boolean;
  /** Resolves once every partition's owner has answered. */
  readonly askAllOwners: () => Promise<unknown>;
}

const register = "outage";
const tellEveryMs = 1000;
/** For so long, an answer from all owners counts. */
const answerLastsMs = 250;
const slowAnswerMs = 1000;

export class ClusterDeadlines {
  private readonly pause: DeadlinePause;
  private answeredAt = Number.NEGATIVE_INFINITY;

  private readonly tellOthers = shared(async (): Promise<void> => {
    // If Kafka is away, the others see that for themselves.
    await this.registers.set(register, Date.now()).catch(() => undefined);
    await pause(tellEveryMs, this.signal);
  });

  constructor(
    catchUpMs: number,
    private readonly registers: Registers,
    private readonly health: Health,
    private readonly signal: AbortSignal,
  ) {
    this.pause = new DeadlinePause(catchUpMs);
    registers.onChange((name) => name === register && this.pause.begin());
  }

  get paused(): boolean {
    return this.pause.remainingMs > 0;
  }

  /** Begins the pause on all nodes. */
  noteOutage(): void {
    this.pause.begin();
    void this.tellOthers();
  }

  /** Call it often, so that the pause runs from the end of this node's own trouble. */
  checkHealth(): void {
    if (!this.health.isWell()) this.pause.begin();
  }

  /** Asks the other owners first: one that has died holds up senders for a whole session before the group notices. */
  async mayPass(): Promise<boolean> {
    this.checkHealth();
    if (this.paused) return false;
    const askedAt = performance.now();
    if (askedAt - this.answeredAt < answerLastsMs) return true;
    try {
      await this.health.askAllOwners();
    } catch (error) {
      this.pause.begin();
      throw error;
    }
    this.answeredAt = performance.now();
    if (this.answeredAt - askedAt > slowAnswerMs) this.pause.begin();
    return !this.paused;
  }
}
