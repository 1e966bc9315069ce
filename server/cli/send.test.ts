/** `send` and `watch`, against a real server. */
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { everyEvent, numbered, numbersOf, range, startTestServer, type TestServer, until } from "../testing/doors.ts";
import { command, deltasIn, scratchFiles, startCommand } from "./testing/command.ts";

const save = scratchFiles();
let api: TestServer;
beforeAll(async () => {
  api = await startTestServer();
});
afterAll(() => api.stop());

const call = (...words) => command(...words, "--url", api.url);
const register = (name, changes = {}) => api.ok("PUT", `/v1/patterns/${name}`, { ...everyEvent(name), ...changes });

test("a file in reverse order is sent in batches with none late, and again as duplicates", async () => {
  await register("back", { within: "1s" });
  const file = save("back.json", numbered("back", 0, 2500).reverse());
  expect((await call("send", file)).err).toMatch(/^2,500 events accepted \(0 duplicates, 0 late\)/);
  const { out } = await call("watch", "back", "--after", "earliest", "--limit", "2500");
  expect(numbersOf(deltasIn(out))).toEqual(range(0, 2500));
  const again = await call("send", save("again.json", numbered("back", 2490, 2500)));
  expect(again.err).toMatch(/^0 events accepted \(10 duplicates/);
});

test("a fault at the end of a file stops it before anything is sent", async () => {
  await register("whole");
  const events = [...numbered("whole", 0, 2500), { type: "whole", ts: Date.now() + 3_600_000 }];
  expect((await call("send", save("whole.json", events))).failure).toMatch(/whole\.json: \/2500\/ts: .*timeZone/);
  expect((await api.ok("GET", "/v1/patterns/whole")).stats.events).toBe(0);
});

test("a warning that every batch gives is printed once", async () => {
  const { err } = await call("send", save("unread.json", numbered("nobody", 0, 2500)), "--quiet");
  expect(err).toMatch(/^Warning: No pattern reads the type "nobody".*\n$/);
});

test("a server or a pattern that is not there is reported", async () => {
  const gone = await startTestServer();
  await gone.stop();
  expect((await command("watch", "p", "--url", gone.url)).failure).toContain("thetawatch serve");
  expect((await call("watch", "nothing")).failure).toContain("nothing");
});

test("watch prints live matches, and on Ctrl-C says how to go on", async () => {
  await register("live");
  const { child, printed, status } = startCommand(["watch", "live", "--output", "csv", "--url", api.url]);
  await until(() => printed.err.includes("Watching"));
  await api.ok("POST", "/v1/events", numbered("live", 0, 2));
  await until(() => printed.out === "diff,n\n1,0\n1,1\n");
  child.kill("SIGINT");
  expect(await status).toBe(0);

  await api.ok("POST", "/v1/events", numbered("live", 2, 3));
  const [, cursor] = /--after (\S+)/.exec(printed.err);
  expect(numbersOf(deltasIn((await call("watch", "live", "--after", cursor, "--limit", "1")).out))).toEqual([2]);
});

test("times arrive as they were read, however small", async () => {
  await register("day", { within: "90d", select: { n: "e.ts" } });
  const { err } = await call("send", save("days.csv", "time\n1\n21\n"), "--type", "day", "--time-unit", "d", "--quiet");
  const { deltas } = await api.ok("GET", "/v1/patterns/day/deltas");
  expect([err, numbersOf(deltas)]).toEqual(["", [86_400_000, 21 * 86_400_000]]);
});

test("both say where a key goes", async () => {
  const locked = await startTestServer({ apiKey: "0123456789abcdef0123456789" });
  onTestFinished(() => locked.stop());
  for (const words of [
    ["send", save("one.json", numbered("a", 0, 1))],
    ["watch", "a"],
  ]) {
    expect((await command(...words, "--url", locked.url)).failure).toContain("THETAWATCH_API_KEY");
  }
});

test("watch follows all patterns of a tag, and names each", async () => {
  await register("tagged", { tags: ["cards"] });
  await register("plain");
  await api.ok("POST", "/v1/events", [...numbered("plain", 0, 1), ...numbered("tagged", 5, 6)]);
  const { out } = await call("watch", "--tag", "cards", "--after", "earliest", "--limit", "1");
  expect(deltasIn(out)).toEqual([{ pattern: "tagged", diff: 1, match: { n: 5 } }]);
  expect((await call("watch", "plain", "--tag", "cards")).failure).toContain("--tag");
});
