/** Starts a compiled server on a free loopback port, with its data on the disk that holds the repository. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { scratchFolder } from "../harness/processes.ts";
import { printProfile, profileFlags } from "../harness/profile.ts";
import type { Usage } from "./usage.ts";

export type Program = "thetawatch" | "parse only";

export interface Launched {
  readonly url: string;
  usage(): Promise<Usage>;
  /** Ends the process and deletes its data. */
  stop(): Promise<void>;
}

/** With a `profile` name, `stop` prints the top of the server's CPU profile. */
export async function launch(program: Program, profile?: string): Promise<Launched> {
  const dataDir = mkdtempSync(join(scratchFolder, "data-"));
  const removeData = (): void => rmSync(dataDir, { recursive: true, force: true });
  process.once("exit", removeData);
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
  return {
    url,
    async usage() {
      child.send("usage");
      const [usage] = await once(child, "message");
      return usage;
    },
    async stop() {
      if (child.connected) child.disconnect();
      await exited;
      process.off("exit", removeData);
      removeData();
      if (profile) printProfile(profile);
    },
  };
}
