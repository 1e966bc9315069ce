/** A list of a million addresses, in the library and on the server. */
import { type Client, createClient } from "../../../client/index.ts";
import { askWorker, checkCount } from "../../harness/measure.ts";
import { figure, whole } from "../../harness/report.ts";
import { median } from "../../harness/stopwatch.ts";
import { launch } from "../../server/launch.ts";
import { blockedAddresses, blockListEvents, blockListMatches, blockListName, blockListRule } from "./block-list.ts";
import { secondsTaken } from "./book-server.ts";
import { tableRunSchema } from "./job.ts";
import { workerScript } from "./runs.ts";
import { scaled } from "./scenarios.ts";
import { type Context, figuresAsRows, type Section } from "./section.ts";

const rowChanges = 200;
const shortList = 1_000;

function inLibrary(
  { report, options }: Context,
  keys: number,
  withFields: boolean,
  expected: number,
): Record<string, string> {
  const name = `library, ${withFields ? "rows of three fields" : "bare keys"}`;
  const request = { name: `table, ${name}`, task: "table", input: { keys, withFields }, script: workerScript };
  const { loading, bytes, matches } = askWorker(tableRunSchema, request, options);
  checkCount(name, matches, expected);
  report.target(`table, ${name}: MB for a million`, bytes / keys, { atMost: 200 });
  return { [`${name}: seconds to load / MB`]: `${figure(options.secondsOf(loading))} / ${figure(bytes / 1e6)}` };
}

/** The medians for the short list and the long one, which take turns. */
async function rowChangeMs(client: Client): Promise<{ short: number; long: number }> {
  await client.putTable("short", [...blockedAddresses(shortList)]);
  const short: number[] = [];
  const long: number[] = [];
  for (let n = 0; n < rowChanges; n++) {
    short.push(await secondsTaken(() => client.putRow("short", `192.0.2.${n}`)));
    long.push(await secondsTaken(() => client.putRow(blockListName, `192.0.2.${n}`)));
  }
  return { short: 1e3 * median(short, (each) => each), long: 1e3 * median(long, (each) => each) };
}

async function onServer({ report, options }: Context, keys: number, expected: number): Promise<Record<string, string>> {
  console.error("running table, server");
  const server = await launch("thetawatch", options.profile ? "table" : undefined);
  const client = (): Client => createClient({ url: server.url, retryForMs: 0 });
  try {
    const lines = [...blockedAddresses(keys)].join("\n");
    const before = server.anonymousBytes();
    const seconds = await secondsTaken(() => client().putTable(blockListName, lines, { plain: true }));
    const bytes = server.anonymousBytes() - before;
    const { short, long } = await rowChangeMs(client());
    const restartSeconds = await secondsTaken(() => server.restart());
    await client().putPattern("listed", blockListRule);
    await client().publish(blockListEvents());
    checkCount("the list after a kill", (await client().getPattern("listed")).stats.matches, expected);
    report.target("table, server: seconds to load", seconds, { atMost: 10 });
    report.target("table, server: MB for a million", bytes / keys, { atMost: 200 });
    report.target(`table, server: time to change a row, over a list of ${whole(shortList)}`, long / short, {
      atMost: 2,
    });
    return {
      "server, bare keys: seconds to load / MB": `${figure(seconds)} / ${figure(bytes / 1e6)}`,
      "server: changing one row, ms": figure(long),
      "server: a restart after `kill -9`, s": figure(restartSeconds),
    };
  } finally {
    await server.stop();
  }
}

export const table: Section = async (context) => {
  const { report, options } = context;
  if (!options.selects("table")) return;
  const keys = scaled(1e6, options.scale);
  const expected = blockListMatches(keys);
  const figures = {
    ...inLibrary(context, keys, false, expected),
    ...inLibrary(context, keys, true, expected),
    ...(await onServer(context, keys, expected)),
  };
  report.table("rule book, table", figuresAsRows(figures));
};
