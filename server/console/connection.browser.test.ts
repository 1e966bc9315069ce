import { expect, onTestFinished, test } from "vitest";
import { createClient } from "../../client/index.ts";
import { everyEvent, numbered, startTestServer } from "../testing/doors.ts";
import { temporaryFolder } from "../testing/process.ts";
import { useBrowser } from "./testing/browser.ts";
import {
  alertLines,
  button,
  dialog,
  field,
  link,
  matchRows,
  openView,
  pairOf,
  probe,
  region,
  start,
  textOf,
} from "./testing/page.ts";
import { proxyUnder } from "./testing/proxy.ts";

const open = useBrowser();

test("it asks for a key, and goes on after a restart with no gap and no repeat", async () => {
  const key = "a-key-for-this-test";
  const settings = { apiKey: key, dataDir: temporaryFolder() };
  let server = await startTestServer(settings);
  onTestFinished(() => server.stop());
  const { url } = server;
  const client = createClient({ url, key });
  await client.putPattern("ticks", everyEvent("tick"));

  const { page, provoking } = await open(url, { visit: false });
  await provoking(/status of 401/, async () => {
    await page.goto(url);
    await field(page, "API key").fill("wrong");
    await page.keyboard.press("Enter");
    await textOf(page.getByRole("alert")).toContain("does not know that key");
    await field(page, "API key").fill(key);
    await page.keyboard.press("Enter");
    await field(page, "Fold").selectOption("Do not fold");
  });
  const numbers = textOf(alertLines(page).locator(".values bdi"));
  await client.publish(numbered("tick", 0, 2));
  await numbers.toBe("1 0");

  await provoking(/net::ERR_|status of 503/, async () => {
    await server.stop();
    await textOf(page.getByRole("alert")).toContain("Disconnected");
    // On another port the page cannot reach the server, so it misses these for certain.
    server = await startTestServer(settings);
    await createClient({ url: server.url, key }).publish(numbered("tick", 2, 4));
    await server.stop();
    server = await startTestServer({ ...settings, port: Number(new URL(url).port) });
    await client.publish(numbered("tick", 4, 5));
    await numbers.toBe("4 3 2 1 0");
    await textOf(page.getByRole("status")).toBe("Connected");
  });
  expect(await page.getByRole("alert").count()).toBe(0);
  expect(await page.evaluate(() => JSON.stringify(localStorage) + location.href)).not.toContain(key);
});

test("a key that lacks a scope is told which, and can still watch a rule", async () => {
  const key = "a-key-that-only-reads";
  const { url, client } = await start(
    { probe },
    { apiKey: "a-key-for-everything", keys: [{ key, scopes: ["subscribe"] }] },
  );
  await client.publish(pairOf("A"));
  const { page, provoking } = await open(url, { visit: false });
  await provoking(/status of 40[13]/, async () => {
    await page.goto(url);
    await field(page, "API key").fill(key);
    await page.keyboard.press("Enter");
    await textOf(page.getByRole("main")).toMatch(/Your key may not do this.*investigate/);
    await link(page, "See the rules and their matches").click();
    await link(page, "probe").click();
    await textOf(matchRows(page)).toBe("2025-03-01 10:04:30 A amount 2 amount 1500");
    await button(page, "Paused").click();
    await button(page, "Pause the rule").click();
    await textOf(dialog(page)).toMatch(/Your key may not do this.*admin/);
  });
});

test("what a cluster lacks is explained, the rest works, and a stuck source is shown with its cause", async () => {
  const { url, client } = await start({ probe });
  await client.publish(pairOf("A"));
  const { page, provoking } = await open(url, { visit: false });
  // A real cluster needs brokers. These are the answers in which it differs.
  await page.route(/\/v1\/(alerts|events\?|types|backtest\?.*source=kept)/, (route) =>
    route.fulfill({
      status: 501,
      contentType: "application/problem+json",
      json: { code: "not_in_cluster", detail: "Not in a cluster." },
    }),
  );
  const sources = [
    { topic: "logins", stuck: null, since: null },
    { topic: "payments", stuck: "The broker refused the key.", since: Date.UTC(2025, 2, 1) },
  ];
  await page.route(/\/v1\/sources/, (route) => route.fulfill({ json: { sources } }));

  await provoking(/status of 501/, async () => {
    await page.goto(url);
    await textOf(page.getByRole("main")).toContain("A cluster cannot do this.");
    await textOf(page.getByRole("alert")).toBe(
      "No events come from the Kafka topic payments since 2025-03-01 00:00:00 UTC. The broker refused the key.",
    );
    await openView(page, "Rules");
    await link(page, "probe").click();
    await matchRows(page).click();
    await textOf(dialog(page)).toContain("A-1");
    await page.keyboard.press("Escape");
    await link(page, "Edit").click();
    await page.getByText("No problems").waitFor();
    await link(page.getByRole("main"), "Backtest").click();
    await textOf(region(page, "Events")).toMatch(/A cluster cannot do this.*a backtest can run on a file/);
  });
});

test("it works under a path behind a proxy", async () => {
  const { url, client } = await start({ probe });
  const { page } = await open(`${await proxyUnder("/fraud", url)}/fraud/#/patterns?name=probe`);
  await page.getByText("Waiting for a match").waitFor();
  await client.publish(pairOf("A"));
  await textOf(matchRows(page)).toContain("A amount 2 amount 1500");
});
