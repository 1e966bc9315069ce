/** What the real command does with a data folder that it must not use. */
import { createHash } from "node:crypto";
import { cpSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { Caller, everyEvent, numbered } from "../../../testing/doors.ts";
import { runCommand, startServerProcess, temporaryFolder } from "../../../testing/process.ts";
import { copyOfFixture } from "../testing/backend.ts";
import { Store } from "./store.ts";

let sound: string;
beforeAll(async () => {
  const server = await startServerProcess();
  const api = new Caller(server.url);
  await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
  for (let n = 0; n < 3000; n += 100) await api.ok("POST", "/v1/events", numbered("t", n, n + 100));
  await server.stop();
  sound = server.dataDir;
});

function copy(): string {
  const folder = temporaryFolder();
  cpSync(sound, folder, { recursive: true });
  return folder;
}

/** Files that end in `-lock` are LMDB's lists of readers, which hold nothing between runs. */
const contents = (folder) =>
  readdirSync(folder)
    .filter((file) => !file.endsWith("-lock"))
    .map((file) => [
      file,
      createHash("sha256")
        .update(readFileSync(join(folder, file)))
        .digest("hex"),
    ]);

const serve = (folder) => runCommand(["serve", "--port", "0", "--data-dir", folder]);
const records = (folder) => join(folder, "records.mdb");
const edit = (change) => (folder) => writeFileSync(records(folder), change(readFileSync(records(folder))));

test("a folder in use is refused, and its server goes on", async () => {
  const first = await startServerProcess({ dataDir: copy() });
  const before = contents(first.dataDir);
  expect(await serve(first.dataDir)).toMatchObject({ code: 1, stderr: expect.stringContaining("in use by another") });
  expect(contents(first.dataDir)).toEqual(before);
  expect(await new Caller(first.url).ok("POST", "/v1/events", numbered("t", 2999, 3001))).toMatchObject({
    accepted: 1,
  });
});

test("a folder is in use also within one process, until it is closed", async () => {
  const folder = temporaryFolder();
  const first = await Store.open(folder);
  await expect(Store.open(folder)).rejects.toThrow("in use by another");
  await expect(Store.open(folder)).rejects.toThrow("in use by another");
  await first.close();
  await (await Store.open(folder)).close();
});

test.each([
  ["a newer format", (folder) => writeFileSync(join(folder, "format.json"), '{"format":3}'), /format 3, from a newer/],
  ["a database cut short", (folder) => truncateSync(records(folder), statSync(records(folder)).size / 2), /damaged/],
])("the command refuses %s, and leaves the folder as it is", async (_, spoil, message) => {
  const folder = copy();
  spoil(folder);
  const before = contents(folder);
  const { code, stderr } = await serve(folder);
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(message) });
  expect(stderr).not.toMatch(/\n\s+at /);
  expect(contents(folder)).toEqual(before);
});

const oneDigitChanged = (bytes) =>
  Buffer.from(bytes.toString("latin1").replaceAll('"id":1234,', '"id":1235,'), "latin1");

test.each([
  ["a garbled format", (folder) => writeFileSync(join(folder, "format.json"), "{"), "names no format"],
  ["no format", (folder) => rmSync(join(folder, "format.json")), "format.json is missing"],
  ["no database", (folder) => rmSync(records(folder)), "missing or empty"],
  ["an empty database", edit(() => ""), "missing or empty"],
  ["another kind of file", edit(() => "text ".repeat(5000)), "not an LMDB file"],
  ["pages of zeros", edit((bytes) => bytes.fill(0, 32_768)), "damaged"],
  ["pages of noise", edit((bytes) => bytes.fill("noise!!", 32_768)), "damaged"],
  ["one digit changed", edit(oneDigitChanged), "fails its checksum"],
])("a folder with %s is damaged, and is left as it is", async (_, spoil, reason) => {
  const folder = copy();
  spoil(folder);
  const before = contents(folder);
  await expect(Store.open(folder)).rejects.toThrow(new RegExp(`^The data folder .*(?=.*damaged).*${reason}`));
  expect(contents(folder)).toEqual(before);
});

// In this folder, pages have 4,096 bytes.
test.each([
  [1, "second page is garbled"],
  [6, "list of free pages is garbled"],
])("the loss of page %i is noticed, though it holds no record", async (page, reason) => {
  const folder = copyOfFixture(1);
  edit((bytes) => bytes.fill(0, 4096 * page, 4096 * (page + 1)))(folder);
  await expect(Store.open(folder)).rejects.toThrow(reason);
});

test("the lock holds no data, so a garbled one is made again", async () => {
  const folder = copy();
  for (const file of ["lock.mdb", "lock.mdb-lock", "records.mdb-lock"])
    writeFileSync(join(folder, file), "x".repeat(9000));
  const store = await Store.open(folder);
  onTestFinished(() => store.close());
  expect(JSON.parse(store.get("counters"))).toMatchObject({ nextArrival: 3000 });
});

test("a path that cannot be a folder is named", async () => {
  await expect(Store.open(join(records(sound), "data"))).rejects.toThrow(
    /records\.mdb.data cannot be opened.*--data-dir/,
  );
});
