/** Sets up one measurement: a fresh server, its patterns, their subscribers and a sender. Checks it all at the end. */
import { createClient } from "../../client/index.ts";
import type { Timing } from "../harness/job.ts";
import type { Options } from "../harness/options.ts";
import { expectedTally, Feed, fillingEvents, patternFor } from "./feed.ts";
import { type Launched, launch, type Program } from "./launch.ts";
import { during, flatOut, type Load } from "./pace.ts";
import { httpSender, type Sender, webSocketSender } from "./senders.ts";
import { Checker } from "./subscriber.ts";

const warmUpSeconds = 2;

export interface Setup {
  readonly name: string;
  readonly load: Load;
  readonly program?: Program;
  readonly webSocket?: boolean;
  /** Patterns that read the feed, `fraud-0` and on. Default 1. */
  readonly readers?: number;
  /** Patterns that read other types. */
  readonly unrelated?: number;
}

export interface Span extends Timing {
  readonly events: number;
}

export interface ServerUnderLoad {
  readonly server: Launched;
  readonly feed: Feed;
  readonly sender: Sender;
  readonly checkers: readonly Checker[];
  /** The events sent, the time taken and the server's CPU time during `work`. */
  span(work: () => Promise<void>): Promise<Span>;
}

/** Calls `measure` on a server that is warm, and returns its result if every subscriber got the right matches. */
export async function withServer<Result>(
  { name, load, program = "thetawatch", webSocket, readers = 1, unrelated = 0 }: Setup,
  options: Options,
  measure: (loaded: ServerUnderLoad) => Promise<Result>,
): Promise<Result> {
  console.error(`running ${name}, ${program}`);
  const ours = program === "thetawatch";
  const server = await launch(program, ours && options.profile ? name : undefined);
  const checkers: Checker[] = [];
  const feed = new Feed();
  let sender: Sender | undefined;
  try {
    const client = createClient({ url: server.url, retryForMs: 0 });
    const thresholds = Array.from({ length: ours ? readers : 0 }, (_, at) => 400 + at);
    const inFlight = load.batch * load.inFlight;
    for (const [at, large] of thresholds.entries()) {
      await client.putPattern(`fraud-${at}`, patternFor("payment", inFlight, large));
      checkers.push(await Checker.subscribe(client, `fraud-${at}`));
    }
    for (let at = 0; at < unrelated; at++) await client.putPattern(`other-${at}`, patternFor(`other-${at}`, inFlight));
    sender = await (webSocket ? webSocketSender(server.url, feed) : httpSender(server.url, feed, load.inFlight));
    await flatOut(sender, { batch: 1_000, inFlight: 2 }, () => feed.taken < fillingEvents);
    await flatOut(sender, load, during(warmUpSeconds));
    const result = await measure({ server, feed, sender, checkers, span: (work) => spanOf(server, feed, work) });
    await Promise.all(checkers.map((checker, at) => checker.check(expectedTally(feed.taken, thresholds[at]))));
    return result;
  } finally {
    sender?.close();
    for (const checker of checkers) checker.close();
    await server.stop();
  }
}

async function spanOf(server: Launched, feed: Feed, work: () => Promise<void>): Promise<Span> {
  const before = { ...(await server.usage()), taken: feed.taken, at: performance.now() };
  await work();
  const seconds = (performance.now() - before.at) / 1e3;
  const cpuSeconds = (await server.usage()).cpuSeconds - before.cpuSeconds;
  return { events: feed.taken - before.taken, seconds, cpuSeconds };
}
