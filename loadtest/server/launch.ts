/** Starts a compiled server on a free loopback port, with its data on the disk that holds the repository. */
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { scratchFolder } from "../harness/processes.ts";
import { printProfile, profileFlags } from "../harness/profile.ts";
import type { Usage } from "./usage.ts";

export type Program = "thetawatch" | "parse only";

export interface Launched {
  readonly url: string;
  usage(): Promise<Usage>;
  /** The resident memory that no file backs: the heap and all outside it, but not the mapped database. NaN but on Linux. */
  anonymousBytes(): number;
  diskBytes(): number;
  /** Kills the process, and starts another on the same data. It has a new `url`. */
  restart(): Promise<void>;
  /** Ends the process and deletes its data. */
  stop(): Promise<void>;
}

interface Started {
  readonly child: ChildProcess;
  readonly url: string;
  readonly exited: Promise<unknown>;
}

async function start(program: Program, dataDir: string, profile: string | undefined): Promise<Started> {
  const script = program === "thetawatch" ? "server/cli/main.js" : "loadtest/server/parse-only.js";
  const args = ["serve", "--host", "127.0.0.1", "--port", "0", "--data-dir", dataDir, "--log-level", "warn"];
  const reporter = pathToFileURL(join(scratchFolder, "loadtest/server/usage.js")).href;
  const child = fork(join(scratchFolder, script), args, {
    execArgv: ["--import", reporter, ...(profile ? profileFlags(profile) : [])],
    env: Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("THETAWATCH_"))),
    stdio: ["ignore", "pipe", "inherit", "ipc"],
  });
  const exited = once(child, "exit");
  const url = await new Promise<string>((resolve, reject) => {
    let output: string | undefined = "";
    child.stdout?.on("data", (chunk: Buffer) => {
      if (output === undefined) return void process.stderr.write(chunk);
      output += chunk.toString();
      const address = /listening on (\S+).*is ready/s.exec(output)?.[1];
      if (address === undefined) return;
      output = undefined;
      resolve(address);
    });
    exited.then(() => reject(new Error(`The server did not start. ${output}`)), reject);
  });
  return { child, url, exited };
}

/** With a `profile` name, `stop` prints the top of the server's CPU profile since its last start. */
export async function launch(program: Program, profile?: string): Promise<Launched> {
  const dataDir = mkdtempSync(join(scratchFolder, "data-"));
  const removeData = (): void => rmSync(dataDir, { recursive: true, force: true });
  process.once("exit", removeData);
  let started = await start(program, dataDir, profile);
  return {
    get url() {
      return started.url;
    },
    async usage() {
      started.child.send("usage");
      const [usage] = await once(started.child, "message");
      return usage;
    },
    anonymousBytes() {
      const status = `/proc/${started.child.pid}/status`;
      return 1024 * Number(existsSync(status) ? /RssAnon:\s*(\d+)/.exec(readFileSync(status, "utf8"))?.[1] : undefined);
    },
    diskBytes() {
      const files = readdirSync(dataDir, { recursive: true, encoding: "utf8" });
      return files.reduce((bytes, file) => bytes + 512 * statSync(join(dataDir, file)).blocks, 0);
    },
    async restart() {
      started.child.kill("SIGKILL");
      await started.exited;
      started = await start(program, dataDir, profile);
    },
    async stop() {
      if (started.child.connected) started.child.disconnect();
      await started.exited;
      process.off("exit", removeData);
      removeData();
      if (profile) printProfile(profile);
    },
  };
}
