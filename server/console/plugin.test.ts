import Fastify from "fastify";
import { afterAll, expect, test } from "vitest";
import { consolePlugin } from "./plugin.ts";

const app = Fastify().register(consolePlugin);
afterAll(() => app.close());

test("every file that the page and its styles name is served, under the policy", async () => {
  const page = await app.inject("/");
  const styles = await app.inject("/console/main.css");
  const named = [
    ...[...page.body.matchAll(/(?:href|src)="([^"]+)"/g)].map(([, path]) => `/${path}`),
    ...[...styles.body.matchAll(/url\("?(?:\.\/)?([^)"]+)/g)].map(([, path]) => `/console/${path}`),
  ];
  expect(named).toContain("/console/main.js");
  for (const url of ["/", ...named]) {
    const { statusCode, headers } = await app.inject(url);
    expect([url, statusCode]).toEqual([url, 200]);
    expect(headers["content-security-policy"]).toContain("default-src 'none'");
  }
});

test("the script goes compressed, and not again while it is unchanged", async () => {
  const request = { url: "/console/main.js", headers: { "accept-encoding": "gzip" } };
  const { headers } = await app.inject(request);
  expect(headers).toMatchObject({ "content-encoding": "gzip", "content-type": expect.stringContaining("javascript") });
  const again = await app.inject({ ...request, headers: { ...request.headers, "if-none-match": headers.etag } });
  expect(again.statusCode).toBe(304);
});

test("the licences of the bundled libraries travel with them", async () => {
  const { body } = await app.inject("/console/licenses.txt");
  for (const name of ["preact", "uplot", "@codemirror/view"]) expect(body).toMatch(new RegExp(`^${name}$`, "m"));
});
