/** What the browser tests share: a server, a few rules and events, and ways to find things on a page. */
import type { Locator, Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { createClient, type Pattern } from "../../../client/index.ts";
import type { Given } from "../../../config/index.ts";
import { startTestServer } from "../../testing/doors.ts";

export async function start(patterns: Record<string, object> = {}, settings: Given = {}) {
  const server = await startTestServer(settings);
  onTestFinished(() => server.stop());
  const client = createClient({ url: server.url, key: server.server.apiKey });
  await Promise.all(Object.entries(patterns).map(([name, pattern]) => client.putPattern(name, pattern)));
  return { url: server.url, client };
}

export const probe = {
  sequence: [
    { as: "small", type: "payment", where: "amount < 10" },
    { as: "large", type: "payment", where: "amount > 1000" },
  ],
  by: "account",
  within: "10m",
} satisfies Pattern;

/** One match of `probe`. */
export const pairOf = (account: string, fields = {}) => [
  { type: "payment", id: `${account}-1`, ts: "2025-03-01T10:00:00Z", account, amount: 2, ...fields },
  { type: "payment", id: `${account}-2`, ts: "2025-03-01T10:04:30Z", account, amount: 1500, ...fields },
];

export const velocity = {
  description: "Many payments by phone in an hour",
  tags: ["phone"],
  on: "payment",
  history: { hour: { same: "account", for: "1h" } },
  where: ["channel = 'phone'", "count(hour) >= 5"],
  score: 40,
} satisfies Pattern;

/** Payments by phone, a minute apart. */
export const burstOf = (account: string, count: number, from: string, fields = {}) =>
  Array.from({ length: count }, (_, n) => ({
    type: "payment",
    id: `${account}-${n + 1}`,
    ts: Date.parse(from) + n * 60_000,
    account,
    channel: "phone",
    amount: 20,
    ...fields,
  }));

type Scope = Page | Locator;

export const button = (scope: Scope, name: string | RegExp) => scope.getByRole("button", { name, exact: true });
export const link = (scope: Scope, name: string | RegExp) => scope.getByRole("link", { name, exact: true });
export const region = (scope: Scope, name: string) => scope.getByRole("region", { name, exact: true });
export const field = (scope: Scope, label: string) => scope.getByLabel(label, { exact: true });
export const dialog = (page: Page) => page.getByRole("dialog");
export const editor = (page: Page) => page.getByRole("textbox", { name: "Rule as JSON" });
export const title = (page: Page) => page.getByRole("heading", { level: 1 });
export const openView = (page: Page, name: string) => link(page.getByRole("navigation"), name).click();

export const textOf = (locator: Locator) =>
  expect.poll(async () => (await locator.allInnerTexts()).join("\n").replace(/\s+/g, " ").trim());
export const matchRows = (page: Page) => page.locator(".matches tbody tr");
export const alertLines = (page: Page) => page.locator(".alerts [data-row]");
export const ruleNames = (page: Page) => region(page, "Rules").getByRole("link");

export async function write(page: Page, pattern: object): Promise<void> {
  await editor(page).press("ControlOrMeta+a");
  await page.keyboard.insertText(JSON.stringify(pattern, null, 1));
}

/** Presses a button that opens a dialog, and then the one in it that does the work. */
export async function confirm(page: Page, opener: string | RegExp, confirmation: string): Promise<void> {
  await button(page, opener).click();
  await button(dialog(page), confirmation).click();
  await dialog(page).waitFor({ state: "detached" });
}

export function chooseFile(page: Page, name: string, text: string): Promise<void> {
  return page.locator("input[type=file]").setInputFiles({ name, mimeType: "", buffer: Buffer.from(text) });
}
