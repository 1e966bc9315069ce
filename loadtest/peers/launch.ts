/** Fetches and builds the peers when first needed, and starts a process for one formulation. */
import { readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { buildSync } from "esbuild";
import type { z } from "zod";
import type { Job, Round } from "../harness/job.ts";
import { roundsSchema } from "../harness/measure.ts";
import { answerOf, prepare, projectRoot, scratchFolder } from "../harness/processes.ts";
import type { Workload } from "../workloads/workload.ts";
import type { Formulation } from "./formulations.ts";

const java = join(projectRoot, "loadtest/peers/java");
const jvmFlags = ["-XX:+UseParallelGC", "-XX:+AlwaysPreTouch", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error"];

let classPath: string[] | undefined;
let dbIvmWorker: string | undefined;

function buildJava(): string[] {
  prepare("mvn", ["-q", "-B", "compile", "dependency:build-classpath", "dependency:copy"], java);
  return [join(java, "target/classes"), readFileSync(join(java, "target/class-path.txt"), "utf8").trim()];
}

function buildDbIvm(): string {
  const folder = join(projectRoot, "loadtest/peers/db-ivm");
  const outfile = join(scratchFolder, "db-ivm.mjs");
  prepare("npm", ["ci", "--silent", "--no-audit", "--legacy-peer-deps"], folder);
  buildSync({ entryPoints: [join(folder, "worker.ts")], outfile, bundle: true, platform: "node", format: "esm" });
  return outfile;
}

export function runJava<Answer>(
  schema: z.ZodType<Answer>,
  command: readonly string[],
  { heap = "3g", firstJars = [] }: { heap?: string; firstJars?: readonly string[] },
): Answer {
  classPath ??= buildJava();
  const jars = [...firstJars, ...classPath].join(delimiter);
  return answerOf(schema, "java", [`-Xms${heap}`, `-Xmx${heap}`, ...jvmFlags, "-cp", jars, ...command]);
}

export function launchPeer({ engine, query = "" }: Formulation, workload: Workload, job: Job): Round[] {
  console.error(`running ${workload.name}, ${job.contender}`);
  if (engine === "db-ivm") {
    dbIvmWorker ??= buildDbIvm();
    return answerOf(roundsSchema, process.execPath, ["--expose-gc", dbIvmWorker, JSON.stringify(job)]);
  }
  const file = join(scratchFolder, "stream.csv");
  const events = workload.stream().slice(0, job.limit);
  writeFileSync(file, events.map((event) => Object.values(event).join(",")).join("\n"));
  const args = [engine, query, file, workload.untimed ?? 0, job.capSeconds, job.probeEvery].map(String);
  const firstJars = engine === "Siddhi" ? [join(java, "target/siddhi-antlr.jar")] : [];
  return runJava(roundsSchema, ["peers.Harness", ...args], { firstJars });
}
