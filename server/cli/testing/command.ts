/** Runs a command on files in a temporary folder: in this process, which is quick, or in its own. */
import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { afterAll, onTestFinished, vi } from "vitest";
import { describeError } from "../../errors/describe-error.ts";
import { register as apply } from "../apply.ts";
import { register as run } from "../run.ts";
import { register as send } from "../send.ts";
import { register as test } from "../test.ts";
import { register as watch } from "../watch.ts";

export interface Printed {
  out: string;
  err: string;
}

/** Returns the function that saves a file and gives its path. An object is saved as JSON. */
export function scratchFiles(): (name: string, contents: string | Buffer | object) => string {
  const folder = mkdtempSync(join(tmpdir(), "thetawatch-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (name, contents) => {
    const isRaw = typeof contents === "string" || Buffer.isBuffer(contents);
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), isRaw ? contents : JSON.stringify(contents));
    return join(folder, name);
  };
}

export async function command(...words: string[]): Promise<Printed & { failure?: string }> {
  const printed = { out: "", err: "" };
  const capture = (stream: NodeJS.WriteStream, key: keyof Printed) =>
    vi.spyOn(stream, "write").mockImplementation((text) => {
      printed[key] += text;
      return true;
    });
  const spies = [capture(process.stdout, "out"), capture(process.stderr, "err")];
  const program = new Command().exitOverride();
  for (const register of [apply, run, send, test, watch]) register(program);
  try {
    await program.parseAsync(words, { from: "user" });
    return printed;
  } catch (error) {
    return { ...printed, failure: describeError(error) };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

export function startCommand(
  words: readonly string[],
  nodeFlags: readonly string[] = [],
): { child: ChildProcessWithoutNullStreams; printed: Printed; status: Promise<number> } {
  const main = fileURLToPath(new URL("../main.ts", import.meta.url));
  const child = spawn(process.execPath, [...nodeFlags, "--import", "tsx", main, ...words]);
  onTestFinished(() => void child.kill("SIGKILL"));
  const printed = { out: "", err: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => {
    printed.out += text;
  });
  child.stderr.setEncoding("utf8").on("data", (text) => {
    printed.err += text;
  });
  return { child, printed, status: once(child, "close").then(([status]) => status) };
}

export function deltasIn(out: string): unknown[] {
  return out.split("\n").flatMap((line) => (line === "" ? [] : [JSON.parse(line)]));
}
