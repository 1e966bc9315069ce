/** The real process with too little memory. Events stay on disk, so it is long keys that fill it quickly. */
import { expect, test } from "vitest";
import { Caller, numbered, until } from "../../testing/doors.ts";
import { runCommand, startServerProcess } from "../../testing/process.ts";

const step = { as: "e", type: "t", where: "n < 0" };
const rule = { sequence: [step], by: "text" };
const dayLater = (from, to) => numbered("t", 86_400_000 + from, 86_400_000 + to);
const withLongTexts = (from) =>
  numbered("t", from, from + 200).map((event) => ({ ...event, text: String(event.n).padEnd(10_000, "x"), shop: "s" }));

/** Posts until it is refused. */
async function fill(options, pattern) {
  const api = new Caller((await startServerProcess(options)).url);
  const { warnings } = await api.ok("PUT", "/v1/patterns/rule", pattern);
  await api.ok("PUT", "/v1/patterns/brief", { sequence: [step, { ...step, as: "f" }], by: "shop", within: "1s" });
  for (let taken = 0; taken < 50_000; taken += 200) {
    const { status, body } = await api.request("POST", "/v1/events", withLongTexts(taken));
    if (status !== 200) return { api, warnings, taken, refusal: body };
  }
  throw new Error("It took all the events.");
}

test("at maxMemory, the refusal names the rule and the key, and an event that expires the others is let in", async () => {
  const { api, taken, refusal } = await fill({ args: ["--max-memory", "220MB"] }, { ...rule, within: "1h" });
  expect(refusal).toMatchObject({ status: 503, code: "out_of_memory" });
  expect(refusal.detail).toContain(`(maxMemory). The pattern "rule" keeps the most events, ${taken}. The key`);
  expect(refusal.detail).toContain(`shop = "s" has ${taken} events.`);
  await api.ok("POST", "/v1/events", dayLater(0, 1));
  await until(async () => (await api.request("POST", "/v1/events", dayLater(1, 2000))).status === 200);
  expect((await api.ok("GET", "/v1/patterns/rule")).stats.kept).toBe(2000);
});

test("with the heap full, a rule with no window is warned of, counted and named, and giving it one helps", async () => {
  const options = { args: ["--max-heap-percent", "10"], nodeArgs: ["--max-old-space-size=512"] };
  const { api, warnings, taken, refusal } = await fill(options, rule);
  expect(warnings).toEqual([expect.stringContaining('Add "within"')]);
  expect(refusal.detail).toContain(
    `(maxHeapPercent). The pattern "rule" keeps the most events, ${taken}, and has no "within"`,
  );
  expect((await api.ok("GET", "/v1/patterns/rule")).stats).toMatchObject({ held: taken, kept: taken, events: taken });
  expect(await api.metric('thetawatch_pattern_events_kept{pattern="rule"}')).toBe(taken);
  await api.ok("PUT", "/v1/patterns/rule", { ...rule, within: "1s" });
  await api.ok("POST", "/v1/events", dayLater(0, 1));
});

test("an index that does not fit is refused with its pattern, and at a start with the folder", async () => {
  const small = { nodeArgs: ["--max-old-space-size=80"] };
  let server = await startServerProcess(small);
  const args = ["--port", new URL(server.url).port];
  const { dataDir } = server;
  let api = new Caller(server.url);
  await api.ok("PUT", "/v1/patterns/p", { all: [{ as: "a", type: "t" }], mode: "pull" });
  for (let n = 0; n < 8000; n += 200) await api.ok("POST", "/v1/events", withLongTexts(n));
  const byText = { all: [{ as: "a", type: "t" }], by: "text", mode: "pull" };
  expect((await api.request("PUT", "/v1/patterns/p", byText)).body).toMatchObject({
    code: "out_of_memory",
    detail: expect.stringContaining("needs an index"),
  });
  expect(await api.ok("GET", "/v1/patterns/p")).toMatchObject({ version: 1, stats: { kept: 8000 } });
  await until(async () => (await api.request("POST", "/v1/events", dayLater(0, 1))).status === 200);
  await server.stop();

  const starting = startServerProcess({ dataDir, args });
  api = new Caller(server.url);
  const first = await until(() => api.request("GET", "/readyz").catch(() => undefined));
  expect(first.body).toMatchObject({ status: 503, code: "not_ready", detail: expect.stringContaining("replaying") });
  server = await starting;
  await until(() => /"events":8001.*Replayed the log/.test(server.output()));
  await api.ok("PUT", "/v1/patterns/p", byText);
  expect(await api.ok("GET", "/v1/patterns/p/count")).toEqual({ count: 8000 });
  await server.stop();

  expect(await runCommand(["serve", "--data-dir", dataDir, ...args], small)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("do not fit the heap"),
  });
});
