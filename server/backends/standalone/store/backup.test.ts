import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { Caller, everyEvent, numbered, numbersOf, range, until } from "../../../testing/doors.ts";
import { runCommand, startServerProcess, temporaryFolder } from "../../../testing/process.ts";
import { startBackend } from "../testing/backend.ts";
import { backUp } from "./backup.ts";

test("a backup of a busy server holds whole requests, and all that were answered before it", async () => {
  const server = await startServerProcess();
  const api = new Caller(server.url);
  await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
  let sent = 0;
  let busy = true;
  const sending = (async () => {
    for (; busy; sent += 10) await api.ok("POST", "/v1/events", numbered("t", sent, sent + 10));
  })();
  const before = await until(() => sent >= 100 && sent);
  const dataDir = temporaryFolder();
  expect(await runCommand(["backup", "--data-dir", server.dataDir, dataDir])).toMatchObject({ code: 0, stderr: "" });
  busy = false;
  await sending;

  const restored = new Caller((await startServerProcess({ dataDir })).url);
  const { count } = await restored.ok("GET", "/v1/patterns/p/count");
  expect(count).toBeGreaterThanOrEqual(before);
  expect(count % 10).toBe(0);
  expect(numbersOf((await restored.ok("GET", "/v1/patterns/p/deltas?limit=1000000")).deltas)).toEqual(range(0, count));

  await expect(backUp(server.dataDir, dataDir)).rejects.toThrow("is not empty");
  await expect(backUp(temporaryFolder(), temporaryFolder())).rejects.toThrow("is not a data folder");
});

/** Each such process has the id 1, as in a container. */
const container = ["unshare", "--map-root-user", "--pid", "--fork", "--kill-child"];
const hasContainers = spawnSync(container[0], [...container.slice(1), "true"]).status === 0;

test.skipIf(!hasContainers)("with the server's process id, a backup works and a server is refused", async () => {
  const server = await startServerProcess({ through: container });
  const api = new Caller(server.url);
  await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
  await api.ok("POST", "/v1/events", numbered("t", 0, 10));
  const dataDir = temporaryFolder();
  const [backup, second] = await Promise.all([
    runCommand(["backup", "--data-dir", server.dataDir, dataDir], { through: container }),
    runCommand(["serve", "--port", "0", "--data-dir", server.dataDir], { through: container }),
  ]);
  expect(backup).toMatchObject({ code: 0, stderr: "" });
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining("in use by another server") });
  expect(await (await startBackend({ dataDir })).deltas("p")).toHaveLength(10);
});
