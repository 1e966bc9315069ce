/** CPU profiles of the measured processes. Chrome's DevTools opens the files; the top of each is printed. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { scratchFolder } from "./processes.ts";

const lines = 25;

const frameSchema = z.object({ functionName: z.string(), url: z.string(), lineNumber: z.number() });
const profileSchema = z.object({
  nodes: z.array(z.object({ hitCount: z.number().default(0), callFrame: frameSchema })),
});

const fileOf = (name: string): string => `${name.replaceAll(/\W+/g, "-")}.cpuprofile`;

/** The flags with which Node writes the profile of this name when it exits. */
export function profileFlags(name: string): string[] {
  return ["--cpu-prof", `--cpu-prof-dir=${scratchFolder}`, `--cpu-prof-name=${fileOf(name)}`];
}

function placeOf({ functionName, url, lineNumber }: z.infer<typeof frameSchema>): string {
  // Each round generates its code afresh, under a new number.
  const file = url.replace(/^.*\/(node_modules|\.cache\/bench)\//, "").replace(/-\d+$/, "");
  return `${functionName || "(anonymous)"} ${lineNumber < 0 ? "" : `${file}:${lineNumber + 1}`}`;
}

/** Prints each function's own share of the samples. A function that was inlined counts as its caller. */
export function printProfile(name: string): void {
  const path = join(scratchFolder, fileOf(name));
  const samples = new Map<string, number>();
  let total = 0;
  for (const { callFrame, hitCount } of profileSchema.parse(JSON.parse(readFileSync(path, "utf8"))).nodes) {
    const place = placeOf(callFrame);
    samples.set(place, (samples.get(place) ?? 0) + hitCount);
    total += hitCount;
  }
  console.error(`profile: ${path}`);
  for (const [place, count] of [...samples].sort((a, b) => b[1] - a[1]).slice(0, lines)) {
    if (count * 500 >= total) console.error(`${((100 * count) / total).toFixed(1).padStart(6)}%  ${place}`);
  }
}
