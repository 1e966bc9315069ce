/** `npm run kafka -- --port N`: a throwaway broker on loopback, in the foreground. */
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command, InvalidArgumentError } from "commander";
import { freePort, startBroker } from "./broker.ts";

function readPort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError("Give a number up to 65535.");
  return Number(text);
}

async function serve(options: { port: number; dataDir?: string }): Promise<void> {
  const port = await freePort(options.port);
  const folder = options.dataDir ?? (await mkdtemp(join(tmpdir(), "thetawatch-kafka-")));
  try {
    const broker = await startBroker({ port, folder, onOutput: (text) => process.stderr.write(text) });
    let asked = false;
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
      process.on(signal, () => {
        asked = true;
        broker.process.kill("SIGTERM");
      });
    }
    await broker.ready;
    console.log(`Kafka is ready on 127.0.0.1:${port}`);
    await once(broker.process, "close");
    if (!asked) throw new Error("The broker ended by itself.");
  } finally {
    if (!options.dataDir) await rm(folder, { recursive: true, force: true });
  }
}

await new Command("npm run kafka --")
  .description("Fetches Kafka with Maven, and runs one broker on loopback until Ctrl-C.")
  .option("--port <number>", "the port for clients, or 0 for any", readPort, 9092)
  .option("--data-dir <folder>", "keeps the topics there; by default they are removed at the end")
  .action(serve)
  .parseAsync()
  .catch((error: unknown) => {
    console.error(error instanceof Error ? error.message : error);
    process.exitCode = 1;
  });
