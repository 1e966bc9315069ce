/** One load test of the server at a URL. It leaves the server's own patterns and event types alone. */
import { randomBytes } from "node:crypto";
import autocannon from "autocannon";
import { type Client, createClient } from "../../client/index.ts";
import { amount, figure, whole } from "../harness/report.ts";
import { expectedTally, Feed, fillingEvents, patternFor } from "./feed.ts";
import { Checker } from "./subscriber.ts";

export interface LoadTest {
  readonly url: string;
  readonly key?: string;
  /** In seconds. */
  readonly duration: number;
  readonly batch: number;
  readonly connections: number;
}

/** Hands out fresh bodies, and keeps each until it is accepted. One that was refused as overload goes out again. */
class Bodies {
  private readonly unaccepted = new Map<object, Buffer>();
  private readonly refused: Buffer[] = [];
  private readonly fresh: () => Buffer;
  accepted = 0;
  refusals = 0;
  failure: Error | undefined;

  constructor(fresh: () => Buffer) {
    this.fresh = fresh;
  }

  /** `context` is autocannon's object for one request. */
  next(context: object): Buffer {
    const body = this.refused.shift() ?? this.fresh();
    this.unaccepted.set(context, body);
    return body;
  }

  answered(context: object, status: number, answer: string): void {
    const body = this.unaccepted.get(context);
    this.unaccepted.delete(context);
    if (status === 200) this.accepted++;
    else if (body !== undefined && (status === 429 || status === 503)) {
      this.refusals++;
      this.refused.push(body);
    } else this.failure ??= new Error(`The server answered ${status}: ${answer}`);
    if (/"late":[1-9]/.test(answer)) {
      this.failure ??= new Error("A request was overtaken by so many that it was late. Use fewer connections.");
    }
  }

  /** What was cut off when the time ran out. It may have arrived, but ids make a repeat safe. */
  get leftovers(): Buffer[] {
    return [...this.refused, ...this.unaccepted.values()];
  }
}

function postUntilDone({ url, key, duration, connections }: LoadTest, bodies: Bodies, stop: AbortSignal) {
  return new Promise<autocannon.Result>((resolve, reject) => {
    const request: autocannon.Request = {
      setupRequest: (blank, context) => ({ ...blank, body: bodies.next(context) }),
      onResponse(status, answer, context) {
        bodies.answered(context, status, answer);
        if (bodies.failure) running.stop();
      },
    };
    const options: autocannon.Options = {
      url: `${url.replace(/\/$/, "")}/v1/events`,
      method: "POST",
      headers: { "content-type": "application/json", ...(key && { authorization: `Bearer ${key}` }) },
      requests: [request],
      duration,
      connections,
      timeout: 60,
      bailout: 1,
    };
    const running = autocannon(options, (error, result) => (error ? reject(error) : resolve(result)));
    stop.addEventListener("abort", () => running.stop());
  });
}

async function measure(test: LoadTest, client: Client, name: string, stop: AbortSignal) {
  const feed = new Feed(name);
  const bodies = new Bodies(() => feed.body(test.batch));
  const checker = await Checker.subscribe(client, name);
  const publish = (body: Buffer): Promise<unknown> => client.publish(JSON.parse(body.toString()));
  try {
    while (feed.taken < fillingEvents && !stop.aborted) await publish(feed.body(1_000));
    stop.throwIfAborted();
    const { latency, duration, errors } = await postUntilDone(test, bodies, stop);
    if (bodies.failure) throw bodies.failure;
    if (errors > 0) throw new Error("A connection failed, or a request had no answer in a minute.");
    for (const body of bodies.leftovers) await publish(body);
    await checker.check(expectedTally(feed.taken));
    return {
      "events/s": amount((bodies.accepted * test.batch) / duration),
      "requests/s": amount(bodies.accepted / duration),
      "reply p50, ms": figure(latency.p50),
      "reply p99, ms": figure(latency.p99),
      "reply max, ms": figure(latency.max),
      "refused as overload, and sent again": whole(bodies.refusals),
      events: whole(feed.taken),
      "matches pushed, all correct": whole(checker.tally.count),
    };
  } finally {
    checker.close();
  }
}

/** Returns the figures, or throws if the server pushed anything but the right matches. Ctrl-C ends it early. */
export async function runLoadTest(test: LoadTest): Promise<Record<string, string>> {
  const client = createClient({ url: test.url, key: test.key, retryForMs: 5_000 });
  const name = `loadtest-${randomBytes(3).toString("hex")}`;
  const interrupted = new AbortController();
  const interrupt = (): void => interrupted.abort();
  await client.putPattern(name, patternFor(name, test.batch * test.connections));
  process.on("SIGINT", interrupt);
  try {
    return await measure(test, client, name, interrupted.signal);
  } finally {
    process.off("SIGINT", interrupt);
    await client.deletePattern(name);
  }
}
