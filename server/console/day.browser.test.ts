import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { bank, inBatches } from "../../loadtest/rulebook/bank.ts";
import { patternsOf } from "../../loadtest/rulebook/patterns.ts";
import { ruleBook } from "../../loadtest/rulebook/rules.ts";
import { useBrowser } from "./testing/browser.ts";
import {
  alertLines,
  burstOf,
  button,
  confirm,
  dialog,
  editor,
  field,
  link,
  matchRows,
  openView,
  region,
  start,
  textOf,
  title,
  velocity,
} from "./testing/page.ts";

const open = useBrowser();

test("an analyst's day, on a server with 200 rules", async () => {
  const { url, client } = await start({ ...patternsOf(ruleBook(199), "on"), velocity });
  for (const batch of inBatches(bank({ count: 5000, days: 5 }), 1000)) await client.publish(batch);
  await client.publish([
    ...burstOf("thief", 8, "2025-01-06T10:00:00Z", { fraud: true }),
    ...burstOf("shopper", 6, "2025-01-06T10:00:30Z", { fraud: false }),
  ]);
  const { page } = await open(url);

  // Find an account's alerts.
  await textOf(alertLines(page).first()).toMatch(/^2025-01-06 10:07:00 account thief .* \d+ alerts/);
  await field(page, "Find an account").fill("thief");
  await field(page, "Tag").selectOption("phone");
  await textOf(alertLines(page)).toBe(
    "2025-01-06 10:07:00 account thief velocity 4 alerts count(hour) 8 channel phone",
  );
  await alertLines(page).click();
  await alertLines(page).filter({ hasText: "count(hour) 7" }).click();

  // See why one fired.
  await textOf(page.locator(".heading")).toMatch(/velocity version 1 Fired on an event of 2025-01-06 10:06:00 UTC/);
  await textOf(region(page, "Why it fired")).toContain("channel phone = 'phone' count(hour) 7 >= 5");
  await textOf(region(page, "Score")).toBe("Score 40 velocity 40");
  await textOf(region(page, "Events around it").locator("li .badge")).toBe(
    "1m after this alert 1m before 2m before 3m before 4m before 5m before 6m before",
  );

  // Draft a tighter rule in the form.
  await link(page, "Edit the rule").click();
  await field(page, "Threshold 1").fill("7");
  await textOf(editor(page)).toContain(`"where": ["channel = 'phone'", "count(hour) >= 7"]`);
  await page.getByText("No problems").waitFor();

  // Compare it on the kept events.
  await link(page.getByRole("main"), "Backtest").click();
  await field(page, "Field that marks fraud").selectOption("fraud");
  await textOf(region(page, "Comparison").locator("tbody")).toMatch(
    /^Matches 6 2 −4 Keys touched \(account\) 2 1 −1 Fraud caught 4 2 −2 Precision\D+66.7% 100% \+33.3 points Recall\D+50% 25% −25 points$/,
  );
  await button(page, "Gained 0").waitFor();
  await button(page, "Lost 4").click();
  await textOf(matchRows(page).locator("td:nth-child(2)")).toBe("thief shopper thief shopper");

  // Run it in shadow, while the live rule goes on.
  await confirm(page, "Run in shadow", "Start in shadow");
  await textOf(title(page)).toContain("velocity-shadow version 1");
  const { scores } = await client.publish(burstOf("second", 7, "2025-01-06T10:10:00Z"), { returnScores: true });
  expect(scores.at(-1).reasons.map(({ pattern }) => pattern)).toEqual(["velocity"]);
  await textOf(matchRows(page)).toBe("2025-01-06 10:16:00 second channel phone count 7");

  // Make it live.
  await button(page, "Make it live as velocity").click();
  await textOf(dialog(page).locator("mark")).toBe("5 7");
  await button(dialog(page), "Replace the rule").click();
  await textOf(title(page)).toContain("velocity version 2");
  expect((await client.getPattern("velocity")).definition).toEqual({
    ...velocity,
    where: ["channel = 'phone'", "count(hour) >= 7"],
  });
  expect(await client.listSummaries()).toHaveLength(200);

  // Roll it back.
  await confirm(page, "Roll back to version 1", "Roll back");
  await textOf(title(page)).toContain("velocity version 3");
  expect((await client.getPattern("velocity")).definition).toEqual(velocity);

  // Export.
  await openView(page, "Alerts");
  await field(page, "Rule").selectOption("velocity");
  await field(page, "Find an account").fill("thief");
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Export CSV").click()]);
  const [, ...rows] = (await readFile(await download.path(), "utf8")).trim().split("\n");
  expect(rows.map((row) => /thief-\d/.exec(row)?.[0])).toEqual(["thief-8", "thief-7", "thief-6", "thief-5"]);
});
