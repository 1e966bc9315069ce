/** Chromium for a file of tests. A test fails if its page logs an error, or asks anything of another host. */
import { existsSync } from "node:fs";
import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";

const executable = process.env.CHROMIUM ?? "/usr/bin/chromium";

export interface Tab {
  readonly page: Page;
  /**
   * Chromium itself logs every request that fails or is refused, and a page cannot keep it from that. While `steps`
   * run, such lines are let pass if they match `cause`.
   */
  provoking(cause: RegExp, steps: () => Promise<void>): Promise<void>;
}

/** With `visit: false` the tab starts blank. */
type TabOptions = BrowserContextOptions & { readonly visit?: boolean };

const failedRequest = /^Failed to load resource/;

export function useBrowser(): (url: string, options?: TabOptions) => Promise<Tab> {
  let browser: Browser;
  beforeAll(async () => {
    if (!existsSync(executable)) throw new Error(`No browser at ${executable}. Install Chromium, or set CHROMIUM.`);
    browser = await chromium.launch({ executablePath: executable });
  });
  afterAll(() => browser?.close());

  return async (url, { visit = true, ...options } = {}) => {
    const context = await browser.newContext(options);
    const page = await context.newPage();
    const faults: string[] = [];
    let provoked: RegExp | undefined;
    const checkHost = (asked: string): void => {
      if (new URL(asked).host !== new URL(url).host) faults.push(`asked for ${asked}`);
    };
    page.on("request", (request) => checkHost(request.url()));
    page.on("websocket", (socket) => checkHost(socket.url()));
    page.on("pageerror", (error) => faults.push(`threw ${error.stack}`));
    page.on("console", (message) => {
      const text = message.text();
      if (failedRequest.test(text) && provoked?.test(text)) return;
      if (message.type() === "error" || message.type() === "warning") faults.push(`logged ${text}`);
    });
    onTestFinished(async () => {
      const found = [...faults];
      await context.close();
      expect(found).toEqual([]);
    });
    if (visit) await page.goto(url);
    return {
      page,
      async provoking(cause, steps) {
        provoked = cause;
        await steps();
        provoked = undefined;
      },
    };
  };
}
