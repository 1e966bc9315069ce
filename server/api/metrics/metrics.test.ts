import { readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { everyEvent, numbered, startOfTest, startTestServer, type TestServer, until } from "../../testing/doors.ts";

let api: TestServer;
beforeAll(async () => {
  api = await startTestServer();
});
afterAll(() => api.stop());

test("a scrape counts what happened, by pattern, and forgets a deleted one", async () => {
  const steps = ["a", "b"].map((as) => ({ as, type: "t" }));
  await api.ok("PUT", "/v1/patterns/p", { sequence: steps, within: "1h", maxMatchesPerEvent: 2 });
  await api.ok("PUT", "/v1/patterns/other", everyEvent("other"));
  const peer = await api.connect("?pattern=p&after=earliest");
  await api.ok("POST", "/v1/events", numbered("t", 0, 4));
  await peer.ask({ op: "publish", events: [...numbered("t", 0, 1), { type: "t", ts: "2020-01-01" }] });
  await api.request("GET", "/v1/patterns/none");
  await until(() => peer.deltas.length === 5);

  const { headers, body } = await api.request("GET", "/metrics");
  expect(headers["content-type"]).toContain("text/plain; version=0.0.4");
  expect(body.split("\n")).toEqual(
    expect.arrayContaining([
      'thetawatch_pattern_events_total{pattern="p"} 5',
      'thetawatch_pattern_events_total{pattern="other"} 0',
      'thetawatch_pattern_late_events_total{pattern="p"} 1',
      'thetawatch_pattern_matches_total{pattern="p"} 5',
      'thetawatch_pattern_truncations_total{pattern="p"} 1',
      expect.stringMatching(/^thetawatch_pattern_events_held\{pattern="p"\} [1-9]/),
      `thetawatch_pattern_clock_seconds{pattern="p"} ${(startOfTest + 3) / 1000}`,
      'thetawatch_pattern_subscribers{pattern="p"} 1',
      'thetawatch_pattern_subscriber_lag{pattern="p"} 0',
      "thetawatch_accepted_events_total 5",
      "thetawatch_duplicate_events_total 1",
      "thetawatch_publish_seconds_count 2",
      'thetawatch_refusals_total{code="pattern_not_found"} 1',
    ]),
  );
  await api.ok("DELETE", "/v1/patterns/p");
  expect(await api.ok("GET", "/metrics")).not.toContain('pattern="p"');
});

test("docs/operations.md names each metric, and no other", async () => {
  const page = readFileSync(new URL("../../../docs/operations.md", import.meta.url), "utf8");
  const namesIn = (text, form) => [...text.matchAll(form)].map(([, name]) => name).sort();
  const served = namesIn(await api.ok("GET", "/metrics"), /^# TYPE (thetawatch_\w+)/gm);
  expect(namesIn(page, /^\| `(thetawatch_\w+)`/gm)).toEqual(served);
});
