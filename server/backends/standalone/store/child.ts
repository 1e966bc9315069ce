/**
 * Runs a short program on a database, in a process of its own. A damaged page then ends only that process, and the
 * program can get another process id: LMDB takes no two readers with the same one, as two containers may well have.
 */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { text } from "node:stream/consumers";

/** The program's process was ended by the kind of signal that a damaged page raises. */
export const crashed = Symbol("crashed");

const signalsOfDamage = ["SIGSEGV", "SIGBUS", "SIGABRT", "SIGFPE", "SIGILL", "SIGTRAP"];
const attempts = 3;
/** The library waits ten seconds for a process id that is taken, and then fails with a `TypeError`. */
const idTakenStatus = 75;

/** Programs are text, so that they run alike from source, from a bundle and from the package. */
const wrap = (program: string): string => `
const lmdb = require(process.argv[1]);
const input = JSON.parse(process.argv[2]);
const isOrphan = () => process.ppid !== Number(process.argv[3]);
const say = (words) => require("node:fs").writeSync(1, words);
say("begun:");
(async () => { ${program} })().then(
  (result) => say("done:" + (result ?? "")),
  (error) => { if (error instanceof TypeError) process.exit(${idTakenStatus}); throw error; },
);
`;

/** `program` is the body of an async function that sees `lmdb`, `input` and `isOrphan()`, and may return a text. */
export async function runInChild(program: string, input: object): Promise<string | typeof crashed> {
  const library = createRequire(import.meta.url).resolve("lmdb");
  const words = ["--input-type=commonjs", "--eval", wrap(program), library, JSON.stringify(input), `${process.pid}`];
  for (let attempt = 1; ; attempt++) {
    const child = spawn(process.execPath, words, { stdio: ["ignore", "pipe", "pipe"] });
    const [said, complaint, [code, signal]] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, "close"),
    ]);
    const [, result] = /begun:.*?done:(.*)$/s.exec(said) ?? [];
    if (result !== undefined) return result;
    if (said.includes("begun:") && signalsOfDamage.includes(signal)) return crashed;
    if (code === idTakenStatus && attempt < attempts) continue;
    throw new Error(
      /^\[?\w*Error: (.*?)\]?$/m.exec(complaint)?.[1] ?? `its reader ended with ${signal ?? `status ${code}`}`,
    );
  }
}
