import { expect, test } from "vitest";
import { examples } from "../../patterns/examples/index.ts";
import { useBrowser } from "./testing/browser.ts";
import {
  burstOf,
  button,
  chooseFile,
  confirm,
  dialog,
  editor,
  field,
  link,
  matchRows,
  openView,
  pairOf,
  probe,
  region,
  start,
  textOf,
  title,
  velocity,
  write,
} from "./testing/page.ts";

const open = useBrowser();

test("opening a rule costs no draft, and undo never crosses from one draft to another", async () => {
  const { url, client } = await start({ ring: probe });
  const { page } = await open(`${url}/#/editor`);
  await field(page, "Name").fill("mine");
  await write(page, velocity);
  await openView(page, "Rules");
  await link(page, "ring").click();
  await link(page.getByRole("main"), "Backtest").click();
  await link(page, "Edit the draft").click();
  await textOf(editor(page)).toContain('"small"');
  await editor(page).press("ControlOrMeta+z");
  await textOf(editor(page)).toContain('"small"');

  await page.reload();
  await button(page, "mine").click();
  await textOf(editor(page)).toContain("count(hour) >= 5");
  await field(page, "Name").fill("ring");
  await button(page, "Replace").click();
  await textOf(dialog(page)).toContain("A rule named ring exists, and this draft was not made from it.");
  await button(page, "Cancel").click();
  expect(await client.getPattern("ring")).toMatchObject({ version: 1, definition: probe });
});

test("a change made elsewhere is not lost, before the dialog opens or while it is open", async () => {
  const { url, client } = await start({ velocity });
  const { page, provoking } = await open(`${url}/#/patterns?name=velocity`);
  await link(page, "Edit").click();
  await field(page, "Threshold 1").fill("9");
  await client.putPattern("velocity", { ...velocity, score: 75 });
  await button(page, "Replace").click();
  await textOf(dialog(page)).toMatch(/Someone changed velocity after you opened it.*"score": 75/);
  expect(await button(page, "Replace the rule").count()).toBe(0);
  await button(page, "Add it to my draft").click();

  await button(page, "Replace the rule").waitFor();
  await client.putPattern("velocity", { ...velocity, score: 75, tags: ["urgent"] });
  await provoking(/status of 412/, async () => {
    await button(page, "Replace the rule").click();
    await button(page, "Add it to my draft").click();
  });
  await button(page, "Replace the rule").click();
  await textOf(title(page)).toContain("version 4");
  const { definition } = await client.getPattern("velocity");
  expect(definition).toEqual({
    ...velocity,
    score: 75,
    tags: ["urgent"],
    where: ["channel = 'phone'", "count(hour) >= 9"],
  });
});

test("a misspelt type or field is marked while such events are flowing", async () => {
  const { url, client } = await start({ probe });
  await client.publish(pairOf("A"));
  const { page } = await open(`${url}/#/editor`);
  const step = { as: "a", type: "payment" };
  for (const [wrong, right, keys] of [
    ["paymnt", "payment", { sequence: [{ ...step, type: "paymnt" }] }],
    ["amout", "amount", { sequence: [{ ...step, where: "amout > 5" }] }],
    ["acount", "account", { sequence: [step, { ...step, as: "b" }], by: "acount" }],
  ]) {
    await write(page, { ...keys, within: "1h" });
    await textOf(page.locator(".cm-lintRange-warning")).toBe(wrong);
    await textOf(page.locator(".problems")).toContain(`Did you mean "${right}"?`);
  }
});

test("the form and the JSON follow each other, and the form offers what the server has seen", async () => {
  const { url, client } = await start({ velocity });
  await client.publish(burstOf("A", 1, "2025-03-01T10:00:00Z"));
  const { page, provoking } = await open(`${url}/#/editor`);
  const offered = (label) =>
    expect.poll(() => field(page, label).evaluate((input) => [...input.list.options].map(({ value }) => value)));

  await provoking(/status of 400/, async () => {
    await write(page, { ...velocity, lateness: "5m" });
    await expect.poll(() => field(page, "Filter").inputValue()).toBe("channel = 'phone'");
    await field(page, "Filter").fill("");
    await field(page, "Filter").pressSequentially("channel != 'web' and am");
    await offered("Filter").toEqual(["channel != 'web' and amount"]);
    await textOf(editor(page)).toContain("and am");
    await page.keyboard.type("ount > 5");
    await offered("Separately for each").toContain("channel");
    await field(page, "Separately for each").fill("channel");
    await field(page, "Called").fill("recent");
    await button(page, "Add a threshold").click();
    await offered("Measure 2").toContain("sum(recent.amount)");
    await field(page, "Measure 2").fill("sum(recent.amount)");
    await field(page, "Threshold 2").fill("500");
    await field(page, "In the last").fill("soon");
    await textOf(region(page, "Form").locator(".fault")).toContain("Expected a duration");
    await field(page, "In the last").fill("6h");
    await page.getByText("No problems").waitFor();
  });
  await button(page, "Register").click();
  await field(page, "Name of the rule").fill("spend");
  await page.keyboard.press("Enter");
  await button(page, "Register the rule").click();
  await textOf(title(page)).toContain("spend version 1");
  expect((await client.getPattern("spend")).definition).toEqual({
    ...velocity,
    by: "channel",
    history: { recent: { same: "account", for: "6h" } },
    where: ["channel != 'web' and amount > 5", "count(recent) >= 5", "sum(recent.amount) >= 500"],
    lateness: "5m",
  });
});

test("the JSON completes from the schema, marks errors and warnings, and keeps the costs folded", async () => {
  const { url } = await start();
  const { page, provoking } = await open(`${url}/#/editor`);
  const completions = page.locator(".cm-tooltip-autocomplete").getByRole("option");
  await provoking(/status of 400/, async () => {
    await write(page, { sequence: [{ as: "a", type: "t", where: "1 < abz(n)" }] });
    await textOf(page.locator(".cm-lintRange-error")).toBe("abz");
    await textOf(region(page, "JSON")).toMatch(/error, line 6.*"abs"/);

    await write(page, { sequence: [{ as: "a", type: "t" }], suppress: "1m" });
    await page.keyboard.press("ArrowLeft");
    await page.keyboard.type(', "mo');
    await textOf(completions.first()).toBe("mode");
    await completions.first().click();
    await page.keyboard.type("pul");
    await completions.filter({ hasText: "pull" }).click();
    await textOf(editor(page)).toMatch(/, "mode": "pull"}$/);
    await textOf(page.locator(".cm-lintRange-warning")).toBe('"suppress": "1m"');
  });
  await page.keyboard.press("F8");
  await textOf(page.locator(".cm-tooltip-lint")).toContain("does nothing in pull mode");

  await write(page, probe);
  await textOf(region(page, "Plan")).toContain("same account");
  await textOf(region(page, "Plan")).not.toMatch(/free-connex|index/);
  await page.getByText("What it costs").click();
  await textOf(region(page, "Plan")).toMatch(/same account\s*hash index.*free-connex/);
});

test("an example that needs a table is registered with it, or tried after one click", async () => {
  const [first, second] = examples.filter(({ tables }) => tables.length > 0);
  const { url, client } = await start();
  const { page, provoking } = await open(url);
  await button(field(page, first.name), "Register").click();
  await textOf(title(page)).toContain(`${first.name} version 1`);
  expect((await client.listTables()).map(({ name }) => name)).toEqual(first.tables.map(({ name }) => name));
  await confirm(page, "Delete", "Delete the rule");

  await provoking(/status of 40[04]/, async () => {
    await link(field(page, second.name), "Open in editor").click();
    await button(page, "Create with sample rows").click();
    await button(page, "Create with sample rows").waitFor({ state: "detached" });
    await page.locator(".problems .error").waitFor({ state: "detached" });
  });
  await link(page.getByRole("main"), "Backtest").click();
  await button(page, "Use the example's events").click();
  await textOf(region(page, "Result")).toMatch(/Matches [1-9]/);
});

test("a file's columns are picked from a preview, and live rules do not see it", async () => {
  const { url, client } = await start({ probe });
  const { page, provoking } = await open(`${url}/#/patterns?name=probe`);
  await link(page.getByRole("main"), "Backtest").click();
  await textOf(region(page, "Comparison")).toContain("Matches 0 0");
  const csv = [
    "booked;account;amount;bad;kind",
    "01/03/2025 10:00;A;2,50;0;payment",
    "01/03/2025 10:04;A;1500,00;1;payment",
    "01/03/2025 10:05;B;1500,00;1;transfer",
  ].join("\r\n");
  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], "export.csv", { type: "application/vnd.ms-excel" }));
    return transfer;
  }, csv);

  await provoking(/status of 400/, async () => {
    await title(page).dispatchEvent("drop", { dataTransfer });
    await textOf(field(page, "The file's first rows")).toContain("booked account amount bad kind 01/03/2025 10:00 A");
    await page.getByText("Choose the time column and the event type").waitFor();
    await field(page, "Time column").selectOption("booked");
    await field(page, "Event type").selectOption("Every row is a payment");
    await field(page, "Field that marks fraud").selectOption("bad");
    await textOf(page.getByRole("alert")).toContain("timeFormat");
    await field(page, "timeFormat").fill("dd/MM/yyyy HH:mm");
    await page.keyboard.press("Enter");
    await textOf(matchRows(page)).toBe("2025-03-01 10:04:00 A amount 2.5 amount 1500");
  });
  await textOf(region(page, "Comparison")).toMatch(/Precision\D+100% 100% – Recall\D+50% 50%/);
  await textOf(region(page, "Funnel").getByRole("list")).toBe("Events 3 small 1 large 2 Matches 1");
  await field(page, "Event type").selectOption("From the column kind");
  await textOf(region(page, "Funnel").getByRole("list")).toContain("small 1 large 1 Matches 1");
  await page.getByRole("img", { name: "Matches over time" }).locator("canvas").waitFor();
  await matchRows(page).click();
  await textOf(dialog(page)).toMatch(/small payment .*10:00:00.* large payment \+4m .*10:04:00/);
  expect((await client.getPattern("probe")).stats.events).toBe(0);
});

test("a file that is too large for a backtest is named as that", async () => {
  const { url } = await start({}, { maxBodyBytes: 2 ** 20 });
  const { page, provoking } = await open(`${url}/#/backtest`);
  await button(page, "A file").click();
  await provoking(/status of 413/, async () => {
    await chooseFile(page, "export.csv", "a,b\n".repeat(2_000_000));
    await textOf(page.getByRole("alert")).toContain("maxBodyBytes");
  });
});
