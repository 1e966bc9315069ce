/**
 * Runs the real command in a process of its own. The source is bundled first, once for each test file: that takes less
 * than one start through tsx, and needs no `dist/`.
 */
import { type ChildProcessByStdio, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

export interface ProcessOptions {
  /** For Node itself, such as `--max-old-space-size=512`. */
  readonly nodeArgs?: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  /** The words of a command that is to run Node, such as `prlimit`. It must become Node, not start it. */
  readonly through?: readonly string[];
}

export interface ServerOptions extends ProcessOptions {
  /** After `serve`. A free port is used unless these name one. */
  readonly args?: readonly string[];
  /** By default a temporary one. */
  readonly dataDir?: string;
}

export interface Exit {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

export interface ServerProcess {
  readonly url: string;
  readonly pid: number;
  readonly dataDir: string;
  readonly exited: Promise<Exit>;
  /** All that it has printed and logged. */
  output(): string;
  /** Resolves once it has gone. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

type Child = ChildProcessByStdio<null, Readable, Readable>;

const root = fileURLToPath(new URL("../..", import.meta.url));
const children = new Set<Child>();
let scratch: string | undefined;
let bundled: Promise<string> | undefined;

/** Ends the processes that were started here, and removes the temporary folders. */
function cleanUp(): void {
  for (const child of children) child.kill("SIGKILL");
  if (scratch !== undefined) rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  scratch = undefined;
  bundled = undefined;
}

process.once("exit", cleanUp);
// Vitest ends its workers with a signal, which runs no handler of "exit".
if (process.env.VITEST) (await import("vitest")).afterAll(cleanUp);

export function temporaryFolder(): string {
  scratch ??= mkdtempSync(join(tmpdir(), "thetawatch-"));
  return mkdtempSync(join(scratch, "folder-"));
}

async function bundle(): Promise<string> {
  const outdir = temporaryFolder();
  symlinkSync(join(root, "node_modules"), join(outdir, "node_modules"), "junction");
  await build({
    entryPoints: [join(root, "server/cli/main.ts")],
    outdir,
    outExtension: { ".js": ".mjs" },
    bundle: true,
    splitting: true,
    packages: "external",
    platform: "node",
    format: "esm",
    target: "node20",
    logLevel: "error",
  });
  return join(outdir, "main.mjs");
}

async function launch(args: readonly string[], { nodeArgs = [], env, through = [] }: ProcessOptions) {
  bundled ??= bundle();
  const [program = process.execPath, ...words] = [...through, process.execPath, ...nodeArgs, await bundled, ...args];
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("THETAWATCH_"));
  const child = spawn(program, words, {
    env: { ...Object.fromEntries(inherited), ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  children.add(child);
  const printed = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      printed[stream] += text;
    });
  }
  const exited = once(child, "close").then(([code, signal]): Exit => {
    children.delete(child);
    return { code, signal };
  });
  return { child, printed, exited };
}

export async function runCommand(
  args: readonly string[],
  options: ProcessOptions = {},
): Promise<Exit & { stdout: string; stderr: string }> {
  const { printed, exited } = await launch(args, options);
  return { ...(await exited), ...printed };
}

/** Rejects with the server's output if it ends before it has printed or logged the text. */
async function serveUntil(text: string, options: ServerOptions) {
  const { args = [], dataDir = temporaryFolder() } = options;
  const { child, printed, exited } = await launch(["serve", "--port", "0", "--data-dir", dataDir, ...args], options);
  const output = (): string => printed.stdout + printed.stderr;
  await new Promise<void>((resolve, reject) => {
    const look = (): void => {
      if (!output().includes(text)) return;
      for (const stream of [child.stdout, child.stderr]) stream.off("data", look);
      resolve();
    };
    for (const stream of [child.stdout, child.stderr]) stream.on("data", look);
    exited.then(() => reject(new Error(`The server ended before it said "${text}":\n${output()}`)), reject);
  });
  return { child, printed, exited, dataDir, output };
}

/** Starts a server, and kills it as soon as it has logged the text. */
export async function killServerAt(text: string, options: ServerOptions): Promise<void> {
  const { child, exited } = await serveUntil(text, options);
  child.kill("SIGKILL");
  await exited;
}

/** Resolves once it is ready. Rejects with its output if it ends first. */
export async function startServerProcess(options: ServerOptions = {}): Promise<ServerProcess> {
  const { child, printed, exited, dataDir, output } = await serveUntil("thetawatch is ready", options);
  const url = /listening on (\S+)/.exec(printed.stdout)?.[1];
  if (url === undefined || child.pid === undefined) throw new Error(`The server named no address:\n${output()}`);

  async function stop(signal: NodeJS.Signals = "SIGTERM"): Promise<void> {
    child.kill(signal);
    await exited;
  }
  return { url, pid: child.pid, dataDir, exited, output, stop };
}
