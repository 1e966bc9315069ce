/** A fresh server with default settings, and one producer that sends it a stream in order, over one connection. */
import { type Client, createClient } from "../../../client/index.ts";
import type { Options } from "../../harness/options.ts";
import { percentiles } from "../../harness/stopwatch.ts";
import { checkAccepted, HttpConnection } from "../../server/connection.ts";
import { type Launched, launch } from "../../server/launch.ts";
import { onSchedule } from "../../server/pace.ts";
import type { BankEvent } from "../bank.ts";
import type { MatchCounts } from "../by-hand.ts";
import { type Definition, patternOf } from "../patterns.ts";
import type { Rule } from "../rules.ts";
import { BatchReader, streamFile } from "./cache.ts";
import { batchSize, type Stream, singlesRate } from "./scenarios.ts";

const plainPath = "/v1/events";
export const scoresPath = "/v1/events?return=scores";

export type Waits = ReturnType<typeof percentiles>;

export async function secondsTaken(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1e3;
}

/** Calls `measure` with a server, and ends the server afterwards. */
export async function withBookServer<Result>(
  name: string,
  stream: Stream,
  options: Options,
  measure: (server: BookServer) => Promise<Result>,
): Promise<Result> {
  const reader = new BatchReader(streamFile(stream));
  console.error(`running ${name}`);
  const launched = await launch("thetawatch", options.profile ? name : undefined);
  // Exiting ends the server and removes its folder, which can be gigabytes.
  const exit = (): void => process.exit(1);
  process.once("SIGINT", exit);
  try {
    return await measure(new BookServer(launched, reader));
  } finally {
    process.off("SIGINT", exit);
    reader.close();
    await launched.stop();
  }
}

export class BookServer {
  /** The most anonymous memory that it had after any batch. */
  peakBytes = 0;
  /** Of any batch. */
  longestReplyMs = 0;

  constructor(
    readonly process: Launched,
    private readonly reader: BatchReader,
  ) {}

  get client(): Client {
    return createClient({ url: this.process.url, retryForMs: 0 });
  }

  async putRules(rules: readonly Rule[], more?: Definition): Promise<void> {
    for (const rule of rules) await this.client.putPattern(rule.name, { ...patternOf(rule), ...more });
  }

  /** Each rule's matches, less those that were withdrawn. */
  async counts(): Promise<MatchCounts> {
    const patterns = await this.client.listPatterns();
    return Object.fromEntries(patterns.map(({ name, stats }) => [name, stats.matches - stats.withdrawn]));
  }

  /** Sends batches up to this place in the stream, each once the last is answered. Resolves with the seconds that it took. */
  batches(end: number, path = plainPath, onAnswer?: (answer: string) => void): Promise<number> {
    return this.connected((connection) =>
      secondsTaken(async () => {
        for (const batch of this.reader.upTo(end)) {
          const start = performance.now();
          const answer = await connection.post(path, batch);
          this.longestReplyMs = Math.max(this.longestReplyMs, performance.now() - start);
          this.peakBytes = Math.max(this.peakBytes, this.process.anonymousBytes());
          checkAccepted(answer, batchSize);
          onAnswer?.(answer);
        }
      }),
    );
  }

  /**
   * Sends single events up to this place on a fixed schedule. With `work`, they go only while it runs, and the rest follows
   * as a batch. A wait starts when the request was due, so that a stall counts against all that it delays.
   */
  singles(
    end: number,
    { path = plainPath, work }: { path?: string; work?: () => Promise<unknown> } = {},
  ): Promise<Waits> {
    const events = [...this.reader.upTo(end)].flatMap((batch): BankEvent[] => JSON.parse(batch.toString()));
    const bodyOf = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));
    return this.connected(async (connection) => {
      const waits: number[] = [];
      const start = performance.now();
      const dueAt = (request: number): number => start + (1e3 * request) / singlesRate;
      async function send(request: number): Promise<void> {
        checkAccepted(await connection.post(path, bodyOf(events[request])), 1);
        waits.push(performance.now() - dueAt(request));
      }
      let working = true;
      const sending = onSchedule(send, dueAt, (request) => working && request < events.length);
      await Promise.all([sending, work?.().finally(() => (working = false))]);
      const rest = events.slice(waits.length);
      if (rest.length > 0) checkAccepted(await connection.post(plainPath, bodyOf(rest)), rest.length);
      return percentiles(waits);
    });
  }

  private async connected<Result>(work: (connection: HttpConnection) => Promise<Result>): Promise<Result> {
    const connection = await HttpConnection.open(this.process.url);
    return work(connection).finally(() => connection.close());
  }
}
