import { expect, test } from "vitest";
import { everyEvent, numbered } from "../testing/doors.ts";
import { useBrowser } from "./testing/browser.ts";
import {
  alertLines,
  burstOf,
  button,
  chooseFile,
  dialog,
  field,
  link,
  openView,
  region,
  start,
  textOf,
  title,
  velocity,
} from "./testing/page.ts";

const open = useBrowser();

test("the inbox is live, stands still under the pointer, pages back and filters by time", async () => {
  const { url, client } = await start({ ticks: { ...everyEvent("tick"), by: "user" }, velocity });
  const { page } = await open(url);
  await page.getByText("No alerts yet").waitFor();
  await client.publish([...numbered("tick", 0, 1, { user: "quiet" }), ...numbered("tick", 1, 601, { user: "busy" })]);
  await textOf(alertLines(page)).toMatch(/^2024-01-01 00:00:00 user busy ticks 500 alerts n 600$/);

  await alertLines(page).hover();
  await client.publish(burstOf("A", 5, "2025-03-01T10:00:00Z"));
  await button(page, "Show 1 new alert").waitFor();
  expect(await alertLines(page).count()).toBe(1);
  await title(page).hover();
  await textOf(alertLines(page).first()).toBe("2025-03-01 10:04:00 account A velocity count(hour) 5 channel phone");

  await button(page, "Show older alerts").click();
  await textOf(alertLines(page)).toMatch(/account A .* user busy ticks 600 alerts .* user quiet ticks n 0$/);
  await field(page, "Time").selectOption("between");
  await field(page, "From (UTC)").fill("2025-03-01T10:04");
  await expect.poll(() => alertLines(page).count()).toBe(1);
  await page.reload();
  await textOf(alertLines(page)).toContain("account A");
  await field(page, "From (UTC)").fill("2025-03-01T10:05");
  await page.getByText("No alert fits").waitFor();
});

test("a table is uploaded, searched and changed, and an alert's account is added to it", async () => {
  const { url, client } = await start({ velocity });
  await client.publish(burstOf("thief", 5, "2025-03-01T10:00:00Z"));
  const { page, provoking } = await open(`${url}/#/tables`);
  const rows = textOf(region(page, "Rows").locator("tbody td:not(:last-child)"));
  await button(page, "New table").click();
  await chooseFile(page, "blocked.csv", "reason,account\nstolen,acct-1\nmule,acct-2\n");
  await field(page, "Key column").selectOption("account");
  await button(page, "Create the table").click();
  await rows.toBe("acct-1 stolen acct-2 mule");
  await client.putPattern("listed", { on: "payment", where: "account in @blocked" });

  await button(page, "Remove acct-1").click();
  await rows.toBe("acct-2 mule");
  await button(page, "Undo").click();
  await rows.toContain("acct-1 stolen");
  await field(page, "Find a key").fill("T-2");
  await rows.toBe("acct-2 mule");
  await button(page, "Add a row").click();
  // The form asks whether the table has that key.
  await provoking(/status of 404/, async () => {
    await field(dialog(page), "account").fill("acct/3");
    await field(dialog(page), "reason").fill("test");
    await button(page, "Add to blocked").click();
    await rows.toBe("acct/3 test");
  });
  await provoking(/status of 409/, async () => {
    await button(page, "Delete").click();
    await button(page, "Delete the table").click();
    await textOf(page.getByRole("alert")).toContain("listed");
  });
  await button(page, "Keep it").click();

  await openView(page, "Alerts");
  await alertLines(page).click();
  await provoking(/status of 404/, async () => {
    await button(page, "Add to list").click();
    await field(dialog(page), "Value").selectOption("channel");
    await textOf(dialog(page)).toContain("This table's key is account, but you are adding a value of channel.");
    await field(dialog(page), "Value").selectOption("account");
    await field(dialog(page), "reason").fill("burst");
    await button(page, "Add to blocked").click();
    await link(dialog(page), "blocked").click();
    await rows.toBe("thief burst");
  });
  const { deltas } = await client.publish(
    { type: "payment", ts: "2025-03-01T10:30:00Z", account: "thief" },
    { returnDeltas: true },
  );
  expect(deltas.map(({ pattern }) => pattern)).toEqual(["listed"]);
});
