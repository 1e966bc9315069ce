/** `npm run loadtest`: drives a server with autocannon and fresh events, while a subscriber checks the matches. */
import { Command } from "commander";
import { ThetawatchError } from "../client/index.ts";
import { positive } from "./harness/options.ts";
import { compile } from "./harness/processes.ts";
import { markdownTable } from "./harness/report.ts";
import { launch } from "./server/launch.ts";
import { type LoadTest, runLoadTest } from "./server/load-test.ts";

const command = new Command("npm run loadtest --")
  .description(
    "Posts payments as fast as a server takes them, and checks the matches that it pushes. " +
      "It uses a pattern and an event type of its own, and deletes the pattern afterwards.",
  )
  .argument("[url]", "a running server, with its key in THETAWATCH_API_KEY (default: start one on loopback)")
  .option("-d, --duration <seconds>", "how long to post", positive, 10)
  .option("-b, --batch <events>", "events in each request", positive, 1_000)
  .option("-c, --connections <count>", "requests in flight", positive, 8)
  .parse();

async function run(url: string, key?: string): Promise<void> {
  const shape = command.opts<Omit<LoadTest, "url" | "key">>();
  console.error(`Posting to ${url} for ${shape.duration} s.`);
  const figures = await runLoadTest({ ...shape, url, key });
  console.log(markdownTable(Object.entries(figures).map(([what, measured]) => ({ what, measured }))));
}

try {
  const [url] = command.args;
  if (url === undefined) {
    compile();
    const server = await launch("thetawatch");
    await run(server.url).finally(server.stop);
  } else await run(url, process.env.THETAWATCH_API_KEY);
} catch (error) {
  const hint = error instanceof ThetawatchError && error.status === 401 ? " Put it in THETAWATCH_API_KEY." : "";
  console.error(`loadtest: ${error instanceof Error ? error.message : error}${hint}`);
  process.exitCode = 1;
}
