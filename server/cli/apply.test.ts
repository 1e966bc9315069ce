import { dirname } from "node:path";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { startTestServer, type TestServer } from "../testing/doors.ts";
import { command, scratchFiles } from "./testing/command.ts";

const save = scratchFiles();
let api: TestServer;
beforeEach(async () => {
  api = await startTestServer();
});
afterEach(() => api.stop());

const over = (amount) => ({ on: "payment", where: `amount > ${amount}` });
const put = (name, pattern) => api.ok("PUT", `/v1/patterns/${name}`, pattern);
const registered = async () =>
  (await api.ok("GET", "/v1/patterns")).patterns
    .map(({ name, version, definition }) => `${name} ${version} ${definition.where}`)
    .sort();

let folders = 0;
function apply(patterns, ...flags) {
  const folder = dirname(save(`${++folders}/README`, ""));
  for (const [name, pattern] of Object.entries(patterns)) save(`${folders}/${name}.json`, pattern);
  return command("apply", folder, "--url", api.url, ...flags);
}

test("shows the difference, and makes it only without --dry-run, and deletes only with --prune", async () => {
  await Promise.all([put("b", over(1)), put("c", over(1)), put("old", over(1))]);
  const before = await registered();
  const folder = { a: over(1), b: over(2), c: { where: "amount > 1", on: "payment" } };
  const dry = await apply(folder, "--dry-run", "--prune");
  expect(dry.out).toMatch(
    /^add a\nreplace b \(version 1\)\n.*- +"where": "amount > 1"\n +\+ +"where": "amount > 2"\n.*delete old/s,
  );
  expect(await registered()).toEqual(before);

  expect((await apply(folder)).err).toMatch(/1 added, 1 replaced, 0 deleted, 1 unchanged.\n.*old.*--prune/);
  expect(await registered()).toEqual(["a 1 amount > 1", "b 2 amount > 2", "c 1 amount > 1", "old 1 amount > 1"]);
  expect((await apply(folder, "--prune")).out).toBe("delete old (version 1)\n");
  expect(await registered()).toHaveLength(3);
});

test.each([
  [{ a: over(1), z: over("") }, /z\.json/],
  [{ a: over(1), z: { on: "payment", where: "ip in @nowhere" } }, /z: .*nowhere.*Nothing was changed/s],
  [{}, /holds no pattern/],
])("changes nothing for %j", async (folder, message) => {
  await put("kept", over(1));
  expect((await apply(folder, "--prune")).failure).toMatch(message);
  expect(await registered()).toEqual(["kept 1 amount > 1"]);
});

test.each([
  ["replaced", "b"],
  ["added", "c"],
  ["deleted", "old"],
])("leaves alone an edit, made meanwhile, of a pattern that it would have %s", async (_, name) => {
  await Promise.all([put("b", over(1)), put("old", over(1))]);
  const realFetch = fetch;
  let edit: Promise<unknown> | undefined;
  const spy = vi.spyOn(globalThis, "fetch").mockImplementation(async (url, init) => {
    if (String(url).includes("/explain")) {
      edit ??= put(name, over(99));
      await edit;
    }
    return realFetch(url, init);
  });
  onTestFinished(() => spy.mockRestore());
  expect((await apply({ b: over(2), c: over(2) }, "--prune")).failure).toMatch(`${name}: It was changed on the server`);
  expect(await registered()).toContainEqual(expect.stringMatching(`^${name} . amount > 99`));
});
