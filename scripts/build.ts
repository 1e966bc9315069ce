/** Builds `dist/`: the compiled source, the JSON Schema of patterns, and the console. */
import { execFileSync } from "node:child_process";
import { chmodSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { patternJsonSchema } from "../patterns/schema.ts";
import { buildConsole } from "../server/console/build.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin", "tsc");

rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [tsc, "-p", join(root, "tsconfig.build.json")], { stdio: "inherit" });
chmodSync(join(dist, "server/cli/main.js"), 0o755);
writeFileSync(join(dist, "pattern.schema.json"), `${JSON.stringify(patternJsonSchema(), null, 2)}\n`);
await buildConsole(join(dist, "server/console/public"));
