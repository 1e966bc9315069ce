/** The subscribers of a load test: one that checks every match, and many that only count them. */
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";
import type { Client, Subscription } from "../../client/index.ts";
import { type FraudMatch, Tally } from "./feed.ts";

const mostStalledMs = 60_000;

/** Waits until `progress` reaches `goal`, or has stood still for too long. */
async function reached(progress: () => number, goal: number): Promise<void> {
  let [seen, since] = [progress(), performance.now()];
  while (progress() < goal && performance.now() - since < mostStalledMs) {
    if (progress() !== seen) [seen, since] = [progress(), performance.now()];
    await sleep(5);
  }
}

export class Checker {
  readonly tally = new Tally();
  /** Hears each match as it arrives. */
  onMatch: (match: FraudMatch) => void = () => {};
  private readonly subscription: Subscription<FraudMatch>;
  private failure: unknown;

  static async subscribe(client: Client, pattern: string): Promise<Checker> {
    return new Checker(await client.subscribe<FraudMatch>(pattern));
  }

  private constructor(subscription: Subscription<FraudMatch>) {
    this.subscription = subscription;
    this.read().catch((error: unknown) => {
      this.failure = error;
    });
  }

  private async read(): Promise<void> {
    for await (const { deltas } of this.subscription) {
      for (const { match, diff } of deltas) {
        this.tally.add(match, diff);
        this.onMatch(match);
      }
    }
  }

  /** Waits for the matches that are still on their way. Throws unless they add up to exactly those expected. */
  async check(expected: Tally): Promise<void> {
    await reached(() => (this.failure ? Infinity : this.tally.count), expected.count);
    if (this.failure) throw this.failure;
    const { count, checksum } = this.tally;
    if (count !== expected.count) throw new Error(`${count} matches were pushed, and ${expected.count} are right.`);
    if (checksum !== expected.checksum) throw new Error(`${count} matches were pushed, but not the right ones.`);
  }

  close(): void {
    this.subscription.close();
  }
}

const delta = Buffer.from('{"diff":');

/** Subscribers that count their deltas without parsing them, so that a thousand fit in one process. */
export class CountingSubscribers {
  private readonly members: { socket: WebSocket; deltas: number }[] = [];

  async join(url: string, pattern: string): Promise<void> {
    const socket = new WebSocket(`${url}/v1/ws?pattern=${pattern}`, { skipUTF8Validation: true });
    const member = { socket, deltas: 0 };
    this.members.push(member);
    await once(socket, "message");
    socket.on("message", (frame: Buffer) => {
      for (let at = frame.indexOf(delta); at >= 0; at = frame.indexOf(delta, at + 1)) member.deltas++;
    });
  }

  /** Waits until each member has had this many deltas. Throws if one has more, or never gets there. */
  async check(deltas: number): Promise<void> {
    for (const member of this.members) {
      await reached(() => member.deltas, deltas);
      if (member.deltas !== deltas) throw new Error(`A subscriber had ${member.deltas} deltas of ${deltas}.`);
    }
  }

  close(): void {
    for (const { socket } of this.members) socket.terminate();
  }
}
