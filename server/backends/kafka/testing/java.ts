/** The Java programs of the tests, which use Kafka's own client and server classes. Needs a JDK. */
import { execFile } from "node:child_process";
import { delimiter } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { javaFlags, kafkaClassPath } from "../../../../scripts/kafka/broker.ts";

const run = promisify(execFile);

/** Into `folder`. */
export async function compileJava(folder: string): Promise<void> {
  const sources = ["Produce", "ManagedPolicy"].map((name) =>
    fileURLToPath(new URL(`java/${name}.java`, import.meta.url)),
  );
  await run("javac", ["-proc:none", "-cp", await kafkaClassPath(), "-d", folder, ...sources]);
}

/** See java/Produce.java. */
export async function produceWithJava(
  classes: string,
  args: readonly string[],
  lines: readonly string[],
): Promise<void> {
  const running = run("java", [
    ...javaFlags,
    "-cp",
    [classes, await kafkaClassPath()].join(delimiter),
    "Produce",
    ...args,
  ]);
  running.child.stdin?.end(`${lines.join("\n")}\n`);
  await running;
}
