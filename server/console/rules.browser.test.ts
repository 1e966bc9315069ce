import { expect, test } from "vitest";
import { everyEvent, numbered } from "../testing/doors.ts";
import { useBrowser } from "./testing/browser.ts";
import {
  button,
  confirm,
  field,
  link,
  matchRows,
  pairOf,
  probe,
  region,
  ruleNames,
  start,
  textOf,
  title,
  velocity,
} from "./testing/page.ts";

const open = useBrowser();

test("after a replacement, old matches keep their steps and their time, and are still counted", async () => {
  const { url, client } = await start({ probe: { ...probe, select: { first: "small.amount" } } });
  await client.publish(pairOf("A"));
  await client.putPattern("probe", probe);
  await client.publish(pairOf("B"));
  await client.putPattern("probe", {
    ...probe,
    sequence: probe.sequence.map((step, at) => ({ ...step, as: `step${at}` })),
  });
  const { page } = await open(`${url}/#/patterns?name=probe`);
  await textOf(page.locator(".matches")).toBe(
    "Version 2 Time (UTC) account small large 2025-03-01 10:04:30 B amount 2 amount 1500 Version 1 Time (UTC) first 2025-03-01 10:04:30 2",
  );
  await textOf(page.locator(".figures")).toContain("Matches 2 Events held");
  await textOf(region(page, "Matches")).toContain("2 matches");

  await matchRows(page).first().click();
  await textOf(page.locator(".heading")).toMatch(/probe version 2 .* The rule is now at version 3/);
  await textOf(region(page, "Match")).toMatch(/small payment .*10:00:00.* large payment \+4m 30s .*10:04:30/);
});

test("holding the table still is not called a pause, and pausing stops the rule", async () => {
  const { url, client } = await start({ ticks: everyEvent("tick") });
  const { page } = await open(`${url}/#/patterns?name=ticks`);
  await page.getByText("Waiting for a match").waitFor();
  await client.publish(numbered("tick", 0, 5000));
  const newest = textOf(matchRows(page).first().locator("td:last-child"));
  await newest.toBe("4999");
  await textOf(region(page, "Matches")).toContain("Newest 50 of 5,000");
  await textOf(region(page, "Matches")).not.toMatch(/pause/i);

  await field(page, "Show new matches").uncheck();
  await client.publish(numbered("tick", 5000, 5700));
  await textOf(region(page, "Matches")).toContain("700 newer");
  await newest.toBe("4999");
  await field(page, "Show new matches").check();
  await newest.toBe("5699");

  await confirm(page, "Paused", "Pause the rule");
  await page.getByText("This rule is paused.").waitFor();
  expect((await client.publish(numbered("tick", 5700, 5701), { returnDeltas: true })).deltas).toEqual([]);
  await confirm(page, "Live", "Make it live");
  await textOf(region(page, "History").locator("summary")).toMatch(
    /^Version 3 set to live .* Version 2 set to paused .* Version 1 registered/,
  );
});

test("a withdrawn match is marked, and a pull rule shows its current matches", async () => {
  const { url, client } = await start({ probe, pulled: { ...probe, mode: "pull" } });
  await client.publish(pairOf("A"));
  const { page } = await open(`${url}/#/patterns?name=pulled`);
  await textOf(matchRows(page)).toContain("A amount 2 amount 1500");
  await client.retract("payment", "A-1");
  await textOf(matchRows(page)).toBe("");
  await page.goto(`${url}/#/patterns?name=probe`);
  await textOf(matchRows(page)).toMatch(/^2025-03-01 10:04:30 ?withdrawn A amount 2 amount 1500$/);
  await matchRows(page).click();
  await page.getByText("Withdrawn: an event that came out of order").waitFor();
});

test("1,000 rules take one light request, sort, and keep their filter on the way back", async () => {
  const counts = Array.from({ length: 998 }, (_, n) => [`count-${n}`, everyEvent(`type${n}`)]);
  const { url, client } = await start({ ...Object.fromEntries(counts), probe, velocity });
  await client.publish([
    ...numbered("type12", 0, 2),
    ...numbered("type7", 2, 3),
    ...numbered("type100", 3, 6),
    ...pairOf("A"),
  ]);
  const { page } = await open(url, { visit: false });
  const asked = new Set();
  page.on("request", (request) => request.url().includes("/v1/patterns") && asked.add(request.url().slice(url.length)));
  await page.goto(`${url}/#/patterns`);
  await page.getByText("First 100 of 1,000").waitFor();
  await textOf(ruleNames(page)).toMatch(/^count-0 count-1 count-2 .* count-12 count-13 .* count-99$/);
  await button(page, "Matches").click();
  await textOf(ruleNames(page)).toMatch(/^count-100 count-12 count-7 probe count-0 /);
  await button(page, "Last fired").click();
  await textOf(ruleNames(page)).toMatch(/^probe count-100 count-7 count-12 count-0 /);
  for (const [words, found] of [
    ["PHONE", "velocity"],
    ["type997", "count-997"],
    ["payment", "probe velocity"],
    ["amount", "probe"],
  ]) {
    await field(page, "Find a rule").fill(words);
    await textOf(ruleNames(page)).toBe(found);
  }
  expect([...asked]).toEqual(["/v1/patterns?view=summary"]);

  await link(page, "probe").click();
  await textOf(title(page)).toBe("probe version 1");
  await page.goBack();
  await textOf(ruleNames(page)).toBe("probe");
  expect(await field(page, "Find a rule").inputValue()).toBe("amount");
});
