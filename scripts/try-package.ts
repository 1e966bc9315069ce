/**
 * Installs the package outside the checkout, from `npm pack` and from a local git URL, and uses each install as a
 * user would: the command, the library, the client, their types, the console and the JSON Schema.
 * Both are made from the last commit, so the checkout and its `dist/` stay as they are.
 */
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Ajv } from "ajv";

const root = fileURLToPath(new URL("..", import.meta.url));
const work = mkdtempSync(join(tmpdir(), "thetawatch-package-"));

const pattern = {
  $schema: "./node_modules/thetawatch/dist/pattern.schema.json",
  sequence: [
    { as: "small", type: "payment", where: "amount < 100" },
    { as: "big", type: "payment", where: "amount > 400" },
  ],
  by: "account",
  within: "1h",
  select: { amount: "big.amount" },
};
const payments = "type,ts,account,amount\npayment,2024-03-01 10:00,A,5\npayment,2024-03-01 10:05,A,950\n";
const delta = { diff: 1, match: { amount: 950 } };

/** Each expected error fails the compiler if the types have decayed to `any`. */
const program = `
import { createMatcher, type Pattern } from "thetawatch";
import { createClient } from "thetawatch/client";

const pattern: Pattern = ${JSON.stringify(pattern)};
const events = [5, 950].map((amount) => ({ type: "payment", ts: Date.now(), account: "A", amount }));

export function withLibrary(): object[] {
  const deltas: object[] = [];
  const matcher = createMatcher(pattern, { onDelta: (match, diff) => deltas.push({ diff, match }) });
  for (const event of events) matcher.insert(event);
  // @ts-expect-error
  const count: string = matcher.count();
  return deltas;
}

export async function withClient(url: string): Promise<readonly object[]> {
  const client = createClient({ url });
  // @ts-expect-error
  const version: string = (await client.putPattern("fraud", pattern)).version;
  const subscription = await client.subscribe("fraud", { signal: AbortSignal.timeout(60_000) });
  await client.publish(events);
  for await (const { deltas } of subscription) if (deltas.length > 0) return deltas;
  return [];
}
`;

function run(cwd: string, command: string, ...parts: string[]): string {
  return execFileSync(command, parts, { cwd, encoding: "utf8", stdio: "pipe", timeout: 900_000 });
}

async function check(what: string, attempt: () => unknown): Promise<void> {
  await attempt();
  console.log(`ok  ${what}`);
}

async function withServer(project: string, command: string, use: (url: string) => Promise<void>): Promise<void> {
  const server = spawn(command, ["serve", "--port", "0", "--log-level", "error"], {
    cwd: project,
    stdio: ["ignore", "pipe", "inherit"],
    timeout: 300_000,
  });
  const exit = once(server, "exit");
  try {
    let url: string | undefined;
    for await (const line of createInterface(server.stdout)) {
      url ??= /http:\/\/\S+/.exec(line)?.[0];
      if (line.includes("is ready")) break;
    }
    await use(url ?? assert.fail("The server did not start"));
  } finally {
    server.kill();
    await exit;
  }
  assert.equal(server.exitCode, 0);
}

async function tryInstall(name: string, source: string): Promise<void> {
  const project = join(work, name);
  mkdirSync(project);
  const files = {
    "package.json": '{"type":"module"}',
    "fraud.json": JSON.stringify(pattern),
    "payments.csv": payments,
    "use.ts": program,
  };
  for (const [file, text] of Object.entries(files)) writeFileSync(join(project, file), text);
  const command = join(project, "node_modules/.bin/thetawatch");
  const evaluate = (call: string): unknown => {
    const script = `import * as use from "./use.js"; console.log(JSON.stringify(await use.${call}));`;
    return JSON.parse(run(project, process.execPath, "--input-type=module", "-e", script));
  };

  await check(`${name}: installs, without tests or sources`, () => {
    run(project, "npm", "install", "--no-audit", "--no-fund", source);
    const shipped = readdirSync(join(project, "node_modules/thetawatch/dist"), { recursive: true, encoding: "utf8" });
    assert.deepEqual(
      shipped.filter((path) => /\.test\.|\/testing\/|(?<!\.d)\.tsx?$/.test(path)),
      [],
    );
  });
  await check(`${name}: run and explain`, () => {
    assert.deepEqual(JSON.parse(run(project, command, "run", "fraud.json", "payments.csv")), delta);
    assert.match(run(project, command, "explain", "fraud.json"), /small/);
  });
  await check(`${name}: types, with no others installed`, () => {
    const tsc = join(root, "node_modules/.bin/tsc");
    run(project, tsc, "--strict", "--target", "es2022", "--module", "nodenext", "use.ts");
  });
  await check(`${name}: library`, () => assert.deepEqual(evaluate("withLibrary()"), [delta]));
  await check(`${name}: JSON Schema`, () => {
    const path = createRequire(join(project, "use.js")).resolve("thetawatch/pattern.schema.json");
    const text = readFileSync(path, "utf8");
    assert.equal(readFileSync(join(project, pattern.$schema), "utf8"), text);
    const fits = new Ajv({ strict: false }).compile(JSON.parse(text));
    assert.deepEqual([fits(pattern), fits({ ...pattern, withn: "1h" })], [true, false]);
  });
  await withServer(project, command, async (url) => {
    await check(`${name}: serve and client`, () => assert.deepEqual(evaluate(`withClient("${url}")`), [delta]));
    await check(`${name}: watch`, () => {
      const printed = run(project, command, "watch", "fraud", "--url", url, "--after", "earliest", "--limit", "1");
      assert.deepEqual(JSON.parse(printed), delta);
    });
    await check(`${name}: console`, async () => assert.match(await (await fetch(url)).text(), /<script/));
  });
}

try {
  const clone = join(work, "clone");
  run(work, "git", "clone", "--quiet", root, clone);
  run(clone, "npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund");
  run(clone, "npm", "pack", "--pack-destination", work);
  const tarball = readdirSync(work).find((file) => file.endsWith(".tgz")) ?? assert.fail("npm pack made no file");
  await tryInstall("pack", join(work, tarball));
  await tryInstall("git", `git+${pathToFileURL(clone).href}`);
} finally {
  rmSync(work, { recursive: true, force: true });
}
