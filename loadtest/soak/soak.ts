/** One run of the soak: a fresh server takes the stream without a pause, and is then killed and started again. */
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Client, createClient } from "../../client/index.ts";
import type { Pattern } from "../../patterns/schema.ts";
import { type ServerProcess, startServerProcess } from "../../server/testing/process.ts";
import { figure, whole } from "../harness/report.ts";
import { expectedTally, Feed } from "../server/feed.ts";
import { flatOut } from "../server/pace.ts";
import { webSocketSender } from "../server/senders.ts";
import { fraudPattern, hourMs } from "../workloads/fraud.ts";

export interface Figures {
  readonly dataDir: string;
  readonly events: number;
  readonly heapBytes: number;
  readonly peakBytes: number;
  readonly diskBytes: number;
  readonly replayed: number;
  restartSeconds: number;
}

const load = { batch: 1000, inFlight: 4 };
const eventsPerNotice = 50_000;
const eventsPerLine = 500_000;
const restarts = 5;

/** The usual stream fills this retention, as a week of it would fill the default. */
const args = ["--delta-retention-bytes", "8MB"];

/** Makes the server print its live heap when it is sent SIGUSR2. */
const gauge = 'process.on("SIGUSR2", () => { gc(); console.log("live heap", process.memoryUsage().heapUsed); })';
const nodeArgs = ["--expose-gc", "--import", `data:text/javascript,${encodeURIComponent(gauge)}`];

const others: Record<string, Pattern> = {
  suppressed: {
    sequence: [
      { as: "earlier", type: "payment", count: { min: 3 } },
      { as: "big", type: "payment", where: "amount > 400" },
    ],
    by: "account",
    within: "30m",
    suppress: "1h",
  },
  deadline: {
    sequence: [
      { as: "big", type: "payment", where: "amount > 400" },
      { as: "more", type: "payment", absent: true },
    ],
    by: "account",
    within: "10m",
  },
  // Its rare events never expire, so the log cannot be trimmed from its start alone.
  endless: { all: [{ as: "notice", type: "notice" }] },
};

/** Without the pages of the mapped database, where the system can tell them apart. */
async function memoryOf({ pid, url }: ServerProcess): Promise<number> {
  if (process.platform === "linux") {
    return 1024 * Number(/RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]);
  }
  const metrics = await (await fetch(`${url}/metrics`)).text();
  return Number(/^process_resident_memory_bytes (\d+)/m.exec(metrics)?.[1]);
}

async function numberPrinted(server: ServerProcess, pattern: RegExp): Promise<number> {
  for (let attempt = 0; attempt < 600; attempt++) {
    const found = pattern.exec(server.output());
    if (found) return Number(found[1]);
    await sleep(100);
  }
  throw new Error(`The server printed nothing like ${pattern}:\n${server.output()}`);
}

/** Returns the most memory that the server was seen to have. */
async function stream(server: ServerProcess, client: Client, events: number): Promise<number> {
  const feed = new Feed();
  const sender = await webSocketSender(server.url, feed);
  const began = performance.now();
  let peakBytes = 0;
  while (feed.taken < events) {
    const end = feed.taken + eventsPerNotice;
    await flatOut(sender, load, () => feed.taken < end);
    await client.publish([{ type: "notice", id: feed.taken, ts: Date.now() }]);
    const bytes = await memoryOf(server);
    peakBytes = Math.max(peakBytes, bytes);
    if (feed.taken % eventsPerLine !== 0) continue;
    console.error(
      `  ${whole(feed.taken)} after ${figure((performance.now() - began) / 1000)} s, ${figure(bytes / 1e6)} MB`,
    );
  }
  sender.close();
  return peakBytes;
}

async function assertNothingLost(client: Client, events: number): Promise<void> {
  const found = [(await client.getPattern("fraud")).stats.matches, await client.count("endless")];
  const expected = [expectedTally(events).count, events / eventsPerNotice];
  if (found.join() !== expected.join())
    throw new Error(`The server has ${found} matches, and should have ${expected}.`);
}

export async function soak(events: number): Promise<Figures> {
  console.error(`sending ${whole(events)} events`);
  const server = await startServerProcess({ args, nodeArgs });
  const { dataDir } = server;
  const client = createClient({ url: server.url });
  for (const [name, pattern] of Object.entries({ fraud: fraudPattern(hourMs), ...others })) {
    await client.putPattern(name, pattern);
  }
  const peakBytes = await stream(server, client, events);
  process.kill(server.pid, "SIGUSR2");
  const heapBytes = await numberPrinted(server, /live heap (\d+)\n/);
  await server.stop("SIGKILL");

  const again = await startServerProcess({ args, dataDir });
  const replayed = await numberPrinted(again, /"events":(\d+).*Replayed the log/);
  await assertNothingLost(createClient({ url: again.url }), events);
  await again.stop("SIGKILL");
  const diskBytes = readdirSync(dataDir).reduce((sum, file) => sum + statSync(join(dataDir, file)).size, 0);
  return { dataDir, events, heapBytes, peakBytes, diskBytes, replayed, restartSeconds: Number.POSITIVE_INFINITY };
}

/** Keeps the quickest restart of each. They take turns, so that other work on the machine slows all alike. */
export async function timeRestarts(runs: readonly Figures[]): Promise<void> {
  for (let round = 0; round < restarts; round++) {
    for (const run of runs) {
      const began = performance.now();
      const server = await startServerProcess({ args, dataDir: run.dataDir });
      run.restartSeconds = Math.min(run.restartSeconds, (performance.now() - began) / 1000);
      await server.stop("SIGKILL");
    }
  }
}
