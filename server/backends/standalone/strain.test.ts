/** The real process on a full disk, and under an explosive pattern. */
import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { Caller, everyEvent, numbered, numbersOf, range, until } from "../../testing/doors.ts";
import { startServerProcess } from "../../testing/process.ts";

async function allNumbers(api, name) {
  const numbers = [];
  for (let page = { cursor: "earliest", more: true }; page.more; numbers.push(...numbersOf(page.deltas))) {
    page = await api.ok("GET", `/v1/patterns/${name}/deltas?after=${page.cursor}`);
  }
  return numbers;
}

/** A limit on the size of files fails a write as a full disk does, and needs no privilege. */
const smallDisk = ["sh", "-c", 'ulimit -S -f 8192 && exec "$@"', "sh"];

test.skipIf(process.platform === "win32")("a full disk gives 503, and loses nothing that was answered", async () => {
  const server = await startServerProcess({ through: smallDisk });
  let api = new Caller(server.url);
  await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
  const peer = await api.connect("?pattern=p");
  const post = (from) => api.request("POST", "/v1/events", numbered("t", from, from + 100, { pad: "x".repeat(1000) }));
  let taken = 0;
  const refusal = await until(async () => {
    const reply = await post(taken);
    if (reply.status === 200) taken += 100;
    return reply.status !== 200 && reply;
  });
  expect(taken).toBeGreaterThan(0);
  expect(refusal).toMatchObject({ status: 503, headers: { "retry-after": "1" }, body: { code: "storage_failed" } });
  expect((await post(taken)).body.code).toBe("storage_failed");
  expect((await api.request("GET", "/readyz")).body.detail).toContain("cannot be written");
  await api.ok("GET", "/healthz");
  expect(await api.ok("GET", "/v1/patterns/p/count")).toEqual({ count: taken });
  expect(await allNumbers(api, "p")).toEqual(range(0, taken));

  // Where the limit can be lifted, the server must notice by itself.
  if (spawnSync("prlimit", [`--pid=${server.pid}`, "--fsize=unlimited"]).status === 0) {
    await until(async () => (await api.request("GET", "/readyz")).status === 200);
    expect((await post(taken)).body).toMatchObject({ accepted: 100, duplicates: 0 });
    taken += 100;
  }
  await until(() => peer.deltas.length >= taken);
  expect(numbersOf(peer.deltas)).toEqual(range(0, taken));

  await server.stop();
  expect(await server.exited).toMatchObject({ code: 0 });
  api = new Caller((await startServerProcess({ dataDir: server.dataDir })).url);
  expect(await allNumbers(api, "p")).toEqual(range(0, taken));
  expect((await post(taken)).body).toMatchObject({ accepted: 100, duplicates: 0 });
});

test.skipIf(process.platform === "win32")("deleting a pattern makes room on a full disk", async () => {
  const api = new Caller((await startServerProcess({ through: smallDisk })).url);
  await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
  const post = (from) => api.request("POST", "/v1/events", numbered("t", from, from + 100, { pad: "x".repeat(1000) }));
  for (let from = 0; (await post(from)).status === 200; ) from += 100;
  await api.ok("DELETE", "/v1/patterns/p");
  await until(async () => (await api.request("GET", "/readyz")).status === 200);
  await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
  expect((await post(0)).body).toMatchObject({ accepted: 100 });
});

test("an explosive pattern is cut short at each event, /healthz answers meanwhile, and stats name it", async () => {
  const server = await startServerProcess({ nodeArgs: ["--max-old-space-size=512"] });
  const api = new Caller(server.url);
  const steps = [..."abcd"].map((as) => ({ as, type: "t" }));
  await api.ok("PUT", "/v1/patterns/calm", everyEvent("t"));
  await api.ok("PUT", "/v1/patterns/wild", { sequence: steps, within: "1h", maxMatchesPerEvent: 1000 });

  const posting = api.ok("POST", "/v1/events", numbered("t", 0, 300));
  let done = false;
  let probes = 0;
  posting.finally(() => (done = true));
  for (; !done; probes++) await api.ok("GET", "/healthz");
  expect(probes).toBeGreaterThan(5);

  const [calm, wild] = (await api.ok("GET", "/v1/patterns")).patterns.map(({ stats }) => stats);
  // The event with n earlier ones completes C(n, 3) matches, which is over 1,000 from n = 20.
  expect(wild).toMatchObject({ events: 300, truncated: 280, matches: 4845 + 280 * 1000 });
  expect(wild.busyMs).toBeGreaterThan(calm.busyMs);
  expect(await allNumbers(api, "calm")).toEqual(range(0, 300));
  expect(await api.ok("GET", "/v1/patterns/wild/count")).toEqual({ count: (300 * 299 * 298 * 297) / 24 });
});
