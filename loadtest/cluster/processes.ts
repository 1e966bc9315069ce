/** The processes of a cluster benchmark, all on loopback: one broker, and compiled nodes. Each ends with this process. */
import { fork } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { freePort, startBroker } from "../../scripts/kafka/broker.ts";
import { scratchFolder } from "../harness/processes.ts";
import { printProfile, profileFlags } from "../harness/profile.ts";
import type { Usage } from "../server/usage.ts";

export interface Process {
  cpuSeconds(): Promise<number>;
  /** Without a signal, it exits at once and tells no one. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export interface Broker extends Process {
  readonly address: string;
}

export interface Node extends Process {
  readonly url: string;
}

export async function cpuOf(processes: readonly Process[]): Promise<number> {
  return (await Promise.all(processes.map((one) => one.cpuSeconds()))).reduce((sum, seconds) => sum + seconds, 0);
}

/** Linux counts a process's time in hundredths of a second. NaN on other systems. */
function cpuSecondsOf(pid: number | undefined): number {
  const file = `/proc/${pid}/stat`;
  if (!existsSync(file)) return Number.NaN;
  const [user, system] = readFileSync(file, "utf8")
    .replace(/^.*\) /, "")
    .split(" ")
    .slice(11);
  return (Number(user) + Number(system)) / 100;
}

const folders: string[] = [];

function temporaryFolder(): string {
  const folder = mkdtempSync(join(scratchFolder, "cluster-"));
  folders.push(folder);
  return folder;
}

process.once("exit", () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

export async function launchBroker(): Promise<Broker> {
  const port = await freePort();
  const broker = await startBroker({ port, folder: temporaryFolder() });
  await broker.ready;
  return { address: `127.0.0.1:${port}`, cpuSeconds: async () => cpuSecondsOf(broker.process.pid), stop: broker.stop };
}

/** Nodes that are given these make a cluster that has not run before. */
export function newClusterFlags({ address }: Broker): string[] {
  return ["--kafka", address, "--cluster-name", `bench-${randomBytes(4).toString("hex")}`];
}

/** With a `profile` name, `stop` prints the top of the node's CPU profile. */
export async function launchNode(flags: readonly string[], profile?: string): Promise<Node> {
  const args = [
    "serve",
    "--host",
    "127.0.0.1",
    "--port",
    "0",
    "--log-level",
    "error",
    "--data-dir",
    temporaryFolder(),
    ...flags,
  ];
  const reporter = pathToFileURL(join(scratchFolder, "loadtest/server/usage.js")).href;
  const child = fork(join(scratchFolder, "server/cli/main.js"), args, {
    execArgv: ["--import", reporter, ...(profile ? profileFlags(profile) : [])],
    env: {},
    stdio: ["ignore", "pipe", "inherit", "ipc"],
  });
  const exited = once(child, "exit");
  let url: string | undefined;
  for await (const line of child.stdout ? createInterface(child.stdout) : []) {
    url ??= /listening on (\S+)/.exec(line)?.[1];
    if (url === undefined || !line.includes("is ready")) continue;
    return {
      url,
      async cpuSeconds() {
        child.send("usage");
        const [usage]: Usage[] = await once(child, "message");
        return usage?.cpuSeconds ?? Number.NaN;
      },
      async stop(signal) {
        if (signal) child.kill(signal);
        else if (child.connected) child.disconnect();
        await exited;
        if (profile && !signal) printProfile(profile);
      },
    };
  }
  throw new Error("A node did not start.");
}
