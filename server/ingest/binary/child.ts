/** The program that index.ts starts. Reads a file from standard input, and prints its rows as protocol.ts says. */
import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { sliceBytes } from "../batch.ts";
import { convert } from "./convert.ts";
import type { Job } from "./protocol.ts";

const job: Job = JSON.parse(process.argv[2] ?? "");
// The parent has read enough, or has gone.
process.stdout.on("error", () => process.exit());

let text = "";
for await (const line of convert(await buffer(process.stdin), job)) {
  text += `${line}\n`;
  if (text.length < sliceBytes) continue;
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
  text = "";
}
process.stdout.write(text);
