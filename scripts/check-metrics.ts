/** Has Prometheus's own `promtool` read the metrics of a server with a pattern, a table and a match. */
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createClient } from "../client/index.ts";
import { loadConfig } from "../config/index.ts";
import { startServer } from "../server/app/start.ts";

/** prom-client names these gauges as counters. They have been released, so they keep their names. */
const released =
  /^nodejs_active_(handles|requests|resources)_total non-counter metrics should not have "_total" suffix$/;

async function metricsOfBusyServer(): Promise<string> {
  const dataDir = mkdtempSync(join(tmpdir(), "thetawatch-"));
  const server = await startServer(loadConfig({ port: 0, dataDir, logLevel: "error" }, {}));
  try {
    const client = createClient({ url: server.url });
    await client.putTable("blocked", ["c-1"]);
    await client.putPattern("blocked-card", { on: "payment", where: "card in @blocked", score: 70 });
    await client.publish([{ type: "payment", card: "c-1" }]);
    return await (await fetch(`${server.url}/metrics`)).text();
  } finally {
    await server.close();
    rmSync(dataDir, { recursive: true, force: true });
  }
}

const metrics = await metricsOfBusyServer();
if (!metrics.includes('pattern="blocked-card"')) throw new Error(`The metrics lack the pattern:\n${metrics}`);
const { error, status, stderr } = spawnSync("promtool", ["check", "metrics"], { input: metrics, encoding: "utf8" });
if (error) throw new Error(`promtool did not run. Debian has it in the package prometheus. ${error.message}`);
const remarks = stderr.split("\n").filter(Boolean);
const faults = remarks.filter((remark) => !released.test(remark));
if (faults.length > 0 || (status !== 0 && remarks.length === 0)) {
  throw new Error(`promtool ended with ${status}:\n${faults.join("\n")}`);
}
console.log(`promtool accepts all ${metrics.match(/^# TYPE /gm)?.length} metrics.`);
