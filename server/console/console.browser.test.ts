import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { createClient } from "../../client/index.ts";
import { examples } from "../../patterns/examples/index.ts";
import { everyEvent, numbered, startTestServer } from "../testing/doors.ts";
import { temporaryFolder } from "../testing/process.ts";
import { useBrowser } from "./testing/browser.ts";
import { proxyUnder } from "./testing/proxy.ts";

const open = useBrowser();

const probe = {
  sequence: [
    { as: "small", type: "payment", where: "amount < 10" },
    { as: "large", type: "payment", where: "amount > 1000" },
  ],
  by: "account",
  within: "10m",
};
const pairOf = (account, fields = {}) => [
  { type: "payment", id: `${account}-1`, ts: "2025-03-01T10:00:00Z", account, amount: 2, ...fields },
  { type: "payment", id: `${account}-2`, ts: "2025-03-01T10:04:30Z", account, amount: 1500, ...fields },
];

async function start(patterns = {}, settings = {}) {
  const server = await startTestServer(settings);
  onTestFinished(() => server.stop());
  const client = createClient({ url: server.url });
  for (const [name, pattern] of Object.entries(patterns)) await client.putPattern(name, pattern);
  return { url: server.url, client };
}

const button = (page, name) => page.getByRole("button", { name, exact: true });
const link = (page, name) => page.getByRole("link", { name, exact: true });
const region = (page, name) => page.getByRole("region", { name, exact: true });
const editor = (page) => page.getByRole("textbox", { name: "Pattern as JSON" });
const textOf = (locator) =>
  expect.poll(async () => (await locator.allInnerTexts()).join("\n").replace(/\s+/g, " ").trim());
const rowsOf = (page) => textOf(page.locator(".matches tbody tr"));

async function write(page, pattern) {
  await editor(page).press("ControlOrMeta+a");
  await page.keyboard.insertText(JSON.stringify(pattern, null, 1));
}

async function drop(page, text, times = 1) {
  const dataTransfer = await page.evaluateHandle(
    ([text, times]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text.repeat(times)], "export.csv", { type: "application/vnd.ms-excel" }));
      return transfer;
    },
    [text, times],
  );
  await page.getByText("Drop a CSV").dispatchEvent("drop", { dataTransfer });
}

test("a pattern is written and registered, and its match arrives and is withdrawn", async () => {
  const { url, client } = await start();
  const { page } = await open(url);
  await link(page, "New pattern").click();
  await write(page, { ...probe, where: "large.amount > 100 * small.amount" });
  await textOf(region(page, "Plan")).toMatch(/account\s*hash index.*large\.amount > 100 \* small\.amount/);
  await page.getByLabel("Name").fill("probe");
  await button(page, "Register").click();
  await page.getByText("Waiting for a match").waitFor();

  await client.publish(pairOf("A"));
  await rowsOf(page).toBe("2025-03-01 10:04:30 A amount 2 amount 1500");
  await textOf(region(page, "Funnel").getByRole("list")).toBe("Events 2 small 1 large 1 Matches 1");
  await page.getByRole("cell", { name: "amount 1500" }).click();
  await textOf(page.getByRole("dialog")).toMatch(/small payment .*10:00:00.* large payment \+4m 30s .*10:04:30/);

  await client.retract("payment", "A-1");
  await textOf(page.getByRole("dialog")).toContain("Withdrawn");
  await page.keyboard.press("Escape");
  await rowsOf(page).toContain("withdrawn");
  await page.reload();
  await rowsOf(page).toMatch(/^2025-03-01 10:04:30 ?withdrawn A amount 2 amount 1500$/);
});

test("an example is registered, replaced and deleted", async () => {
  const { url, client } = await start();
  const { page } = await open(url);
  const [{ name }] = examples;
  await expect.poll(() => button(page, "Register").count()).toBe(examples.length);
  await button(page, "Register").first().click();
  await link(page, "Edit").click();
  await write(page, probe);
  await button(page, "Replace").click();
  await textOf(page.getByRole("heading", { level: 1 })).toBe(`${name} version 2`);
  expect((await client.getPattern(name)).definition).toEqual(probe);

  await button(page, "Delete").click();
  await button(page, "Delete pattern").click();
  await page.getByText("No patterns yet").waitFor();
  expect(await client.listPatterns()).toEqual([]);
});

test("among many patterns one is found by its name", async () => {
  const { url } = await start(Object.fromEntries(Array.from({ length: 55 }, (_, n) => [`rule-${n}`, probe])));
  const { page } = await open(url);
  await page.getByText("First 50 of 55").waitFor();
  await page.getByLabel("Find a pattern").fill("RULE-9");
  await textOf(page.getByRole("heading", { level: 2 })).toBe("rule-9");
});

test("a pull pattern shows its current matches", async () => {
  const { url, client } = await start({ probe: { ...probe, mode: "pull" } });
  await client.publish(pairOf("A"));
  const { page } = await open(`${url}/#/patterns?name=probe`);
  await rowsOf(page).toContain("A amount 2 amount 1500");
  await client.retract("payment", "A-1");
  await rowsOf(page).toBe("");
});

test("the editor completes from the schema, and marks errors and warnings at their place", async () => {
  const { url } = await start();
  const { page, provoking } = await open(`${url}/#/editor`);
  await provoking(/status of 400/, async () => {
    await write(page, { sequence: [{ as: "a", type: "t", where: "1 < abz(n)" }] });
    await textOf(page.locator(".cm-lintRange-error")).toBe("abz");
    await textOf(region(page, "Draft")).toMatch(/error, line 6.*"abs"/);

    await write(page, { sequence: [{ as: "a", type: "t" }], suppress: "1m" });
    await page.keyboard.press("ArrowLeft");
    await page.keyboard.type(', "mo');
    await textOf(page.getByRole("option").first()).toBe("mode");
    await page.getByRole("option").first().click();
    await page.keyboard.type("pul");
    await page.getByRole("option", { name: "pull" }).click();
    await textOf(editor(page)).toMatch(/, "mode": "pull"}$/);
    await textOf(page.locator(".cm-lintRange-warning")).toBe('"suppress": "1m"');
  });

  await button(page, "Start from…").click();
  await page.getByRole("button", { name: /^card-testing/ }).click();
  await textOf(editor(page)).toContain("probe1");
  await editor(page).press("ControlOrMeta+z");
  await textOf(page.locator(".cm-lintRange-warning")).toBe('"suppress": "1m"');
  await page.keyboard.press("F8");
  await textOf(page.locator(".cm-tooltip-lint")).toContain("does nothing in pull mode");
});

test("a dropped file is backtested, and live patterns do not see it", async () => {
  const { url, client } = await start({ probe });
  const { page, provoking } = await open(`${url}/#/patterns?name=probe`);
  await page.getByRole("main").getByRole("link", { name: "Backtest" }).click();
  const csv = [
    "type;ts;account;amount",
    "payment;01/03/2025 10:00;A;2,50",
    "payment;01/03/2025 10:04;A;1500,00",
    "payment;01/03/2025 10:05;B;1500,00",
  ].join("\r\n");

  await provoking(/status of 400/, async () => {
    await drop(page, csv);
    await textOf(page.getByRole("alert")).toContain("timeFormat");
  });
  await page.getByLabel("timeFormat").fill("dd/MM/yyyy HH:mm");
  await page.keyboard.press("Enter");
  await rowsOf(page).toBe("2025-03-01 10:04:00 A amount 2.5 amount 1500");
  await textOf(region(page, "Funnel").getByRole("list")).toBe("Events 3 small 1 large 2 Matches 1");
  await page.getByRole("img", { name: "Matches over time" }).locator("canvas").waitFor();

  const ndjson = [...pairOf("C"), ...pairOf("D")].map((event) => JSON.stringify(event)).join("\n");
  await provoking(/status of 400/, async () => {
    await page
      .locator("input[type=file]")
      .setInputFiles({ name: "b.ndjson", mimeType: "", buffer: Buffer.from(ndjson) });
    await page.getByLabel("timeFormat").fill("");
    await page.keyboard.press("Enter");
    await rowsOf(page).toMatch(/ C .* D /);
  });
  expect((await client.getPattern("probe")).stats.events).toBe(0);
});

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
    await page.getByLabel("API key").fill("wrong");
    await page.keyboard.press("Enter");
    await textOf(page.getByRole("alert")).toContain("does not know that key");
    await page.getByLabel("API key").fill(key);
    await page.keyboard.press("Enter");
    await link(page, "ticks").click();
  });
  const numbers = textOf(page.locator(".matches tbody td:last-child"));
  await client.publish(numbered("tick", 0, 2));
  await numbers.toBe("1 0");

  await provoking(/net::ERR_|status of 503|WebSocket/, async () => {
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

test("it works under a path behind a proxy", async () => {
  const { url, client } = await start({ probe });
  const { page } = await open(`${await proxyUnder("/fraud", url)}/fraud/#/patterns?name=probe`);
  await page.getByText("Waiting for a match").waitFor();
  await client.publish(pairOf("A"));
  await rowsOf(page).toContain("A amount 2 amount 1500");
});

test("a file that is too large for a backtest is named as that", async () => {
  const { url } = await start({}, { maxBodyBytes: 2 ** 20 });
  const { page, provoking } = await open(`${url}/#/backtest`);
  await provoking(/status of 413/, async () => {
    await drop(page, "a,b\n", 10_000_000);
    await textOf(page.getByRole("alert")).toContain("maxBodyBytes");
  });
});

test("events' and patterns' text stays text", async () => {
  const markup = `<img src=x onerror="document.title='run'"><script>document.title='run'</script>`;
  const { url, client } = await start({ probe: { ...probe, description: markup } });
  await client.publish(pairOf(markup, { [markup]: markup, ["__proto__"]: { a: 1 }, long: "x".repeat(200_000) }));
  const { page } = await open(url);
  await page.getByText(markup).waitFor();
  await link(page, "probe").click();
  await page.getByRole("cell", { name: markup }).click();
  await textOf(page.getByRole("dialog")).toContain(`${markup} ${markup}`);
  expect(await page.locator("main img, main script").count()).toBe(0);
  expect(await page.getByRole("dialog").evaluate((dialog) => dialog.scrollWidth - dialog.clientWidth)).toBe(0);
  expect(await page.title()).toBe("probe · thetawatch");

  const policy = (await fetch(url)).headers.get("content-security-policy");
  expect(policy).toContain("default-src 'none'; script-src 'self'; style-src 'self'");
  expect(policy).not.toContain("unsafe");
});

test("in a flood it shows the newest, counts the rest, and can be paused", async () => {
  const { url, client } = await start({ ticks: everyEvent("tick") });
  const { page } = await open(`${url}/#/patterns?name=ticks`);
  await page.getByText("Waiting for a match").waitFor();
  for (let from = 0; from < 10_000; from += 500) {
    await Promise.all([client.publish(numbered("tick", from, from + 500)), sleep(100)]);
  }
  const newest = textOf(page.locator(".matches tbody td:last-child").first());
  await newest.toBe("9999");
  await textOf(region(page, "Matches")).toContain("Newest 50 of 10,000");
  expect(await page.locator(".matches tbody tr").count()).toBe(50);

  await button(page, "Pause").click();
  await client.publish(numbered("tick", 10_000, 10_700));
  await textOf(region(page, "Matches")).toContain("700 newer");
  await newest.toBe("9999");
  await button(page, "Resume").click();
  await newest.toBe("10699");

  await link(page, "Patterns").click();
  await textOf(page.getByRole("main")).toMatch(/Matches 10,700 Events held [\d,]+ Late 0 Truncated 0/);
  await link(page, "ticks").click();
  await newest.toBe("10699");
});

test("the keyboard alone opens a match and leaves the editor", async () => {
  const { url, client } = await start({ probe });
  await client.publish([...pairOf("A"), ...pairOf("B")]);
  const { page } = await open(url);
  const isFocused = (locator) => locator.evaluate((element) => element.matches(":focus"));
  const tabTo = async (locator) => {
    for (let presses = 0; !(await isFocused(locator)); presses++) {
      expect(presses).toBeLessThan(20);
      await page.keyboard.press("Tab");
    }
  };
  await tabTo(link(page, "probe"));
  await page.keyboard.press("Enter");
  const rows = page.locator(".matches tbody button");
  await tabTo(rows.first());
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await textOf(page.getByRole("dialog")).toContain("A-1");
  await page.keyboard.press("Escape");
  await expect.poll(() => isFocused(rows.nth(1))).toBe(true);

  await tabTo(link(page, "Editor"));
  await page.keyboard.press("Enter");
  await tabTo(editor(page));
  await tabTo(page.getByText("What it costs"));
});

describe.each(["light", "dark"])("on a phone, in the %s theme,", (colorScheme) => {
  test("no view is wider than the screen", async () => {
    const { name, pattern, events } = examples.find((example) => example.name === "account-takeover");
    const { url, client } = await start({ [name]: pattern });
    await client.publish(events);
    const { page } = await open(url, { colorScheme, viewport: { width: 360, height: 740 }, hasTouch: true });
    const fitsOnceShown = async (locator) => {
      await locator.first().waitFor();
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
    };
    await fitsOnceShown(link(page, name));
    await link(page, name).tap();
    await fitsOnceShown(page.locator(".matches tbody tr"));
    await link(page, "Edit").tap();
    await fitsOnceShown(region(page, "Plan"));
    await link(page, "Backtest").first().tap();
    await button(page, "Use the example's events").tap();
    await fitsOnceShown(page.locator(".matches tbody tr"));
  });
});
