import { expect, test } from "vitest";
import { useBrowser } from "./testing/browser.ts";
import {
  alertLines,
  burstOf,
  button,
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

/** Calls `check` once each view and dialog is drawn. */
async function visitEveryView(page, check) {
  const see = async (locator) => {
    await locator.first().waitFor();
    await check();
  };
  await see(alertLines(page));
  await alertLines(page).first().click();
  await see(alertLines(page).nth(1));
  await alertLines(page).nth(1).click();
  await see(page.getByText("this alert"));
  await button(page, "Add to list").click();
  await see(button(page, "Save the row"));
  await page.keyboard.press("Escape");
  await openView(page, "Tables");
  await see(link(page, "blocked"));
  await link(page, "blocked").click();
  await see(button(page, /^Remove/));
  await openView(page, "Rules");
  await see(link(page, "velocity"));
  await link(page, "velocity").click();
  await see(matchRows(page));
  await link(page, "Edit").click();
  await see(region(page, "Plan"));
  await field(page, "Threshold 1").fill("6");
  await link(page.getByRole("main"), "Backtest").click();
  await see(matchRows(page));
  await button(page, "Replace").click();
  await see(dialog(page).locator("ins"));
}

test("on a phone no view is wider than the screen, and in each the users' text stays text", async () => {
  const markup = `<img src=x onerror="document.title='run'"><script>document.title='run'</script>`;
  const { url, client } = await start({ velocity: { ...velocity, description: markup, tags: [markup.slice(0, 40)] } });
  await client.putTable("blocked", [{ account: markup, [markup]: markup }]);
  await client.publish(
    burstOf(markup, 6, "2025-03-01T10:00:00Z", { [markup]: markup, ["__proto__"]: { a: 1 }, long: "x".repeat(50_000) }),
  );
  const { page } = await open(url, { colorScheme: "dark", viewport: { width: 360, height: 740 }, hasTouch: true });
  let shown = 0;
  await visitEveryView(page, async () => {
    const overflows = await page
      .locator("html, dialog")
      .evaluateAll((boxes) => boxes.map((box) => box.scrollWidth - box.clientWidth));
    expect(Math.max(...overflows), page.url()).toBe(0);
    expect(await page.locator("main img, main script").count()).toBe(0);
    expect(await page.title()).toMatch(/ · thetawatch$/);
    if ((await page.getByRole("main").textContent()).includes(markup)) shown++;
  });
  // All but the list of tables, which has no such text, and the editor, which has it in fields.
  expect(shown).toBe(9);

  const policy = (await fetch(url)).headers.get("content-security-policy");
  expect(policy).toContain("default-src 'none'; script-src 'self'; style-src 'self'");
  expect(policy).not.toContain("unsafe");
});

test("the keyboard alone goes from an alert to a changed rule", async () => {
  const { url, client } = await start({ velocity });
  await client.publish([...burstOf("A", 6, "2025-03-01T10:00:00Z"), ...burstOf("B", 5, "2025-03-01T10:10:00Z")]);
  const { page } = await open(url);
  const isFocused = (locator) => locator.evaluate((element) => element.matches(":focus"));
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const tabTo = async (locator, key = "Tab") => {
    for (let presses = 0; !(await isFocused(locator)); presses++) {
      expect(presses).toBeLessThan(40);
      await press(key);
    }
  };

  await tabTo(alertLines(page).first());
  await press("ArrowDown", "Enter");
  await alertLines(page).nth(3).waitFor();
  await press("ArrowDown", "ArrowDown", "Enter");
  await textOf(region(page, "Why it fired")).toContain("count(hour) 5 >= 5");
  await tabTo(link(page, "Edit the rule"));
  await press("Enter");
  await tabTo(field(page, "Threshold 1"));
  await page.keyboard.type("8");
  await tabTo(editor(page));
  await tabTo(page.getByText("What it costs"));
  await tabTo(button(page, "Replace"), "Shift+Tab");
  await press("Enter");
  await tabTo(button(page, "Cancel"));
  await press("Enter");
  await expect.poll(() => isFocused(button(page, "Replace"))).toBe(true);
  await press("Enter");
  await tabTo(button(page, "Replace the rule"));
  await press("Enter");
  await textOf(title(page)).toContain("velocity version 2");
  expect((await client.getPattern("velocity")).definition.where).toContain("count(hour) >= 8");
});
