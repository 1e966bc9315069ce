import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { command, scratchFiles } from "./testing/command.ts";

const save = scratchFiles();
const large = { on: "payment", where: "amount > 100 and account not in @trusted", select: { account: "account" } };
const events = "type,ts,account,amount\npayment,2024-03-01,A,500\npayment,2024-03-02,B,900\npayment,2024-03-02,T,900\n";

function folderWith(name, matches) {
  save(`${name}/events/large.v2.csv`, events);
  save(`${name}/tables/trusted.txt`, "T\n");
  save(`${name}/untested.json`, large);
  if (matches !== undefined) save(`${name}/matches/large.v2.json`, matches);
  return dirname(save(`${name}/large.v2.json`, large));
}

test.each(["", "with-tables"])("the examples in %j pass", async (folder) => {
  const { out, failure } = await command(
    "test",
    fileURLToPath(new URL(`../../patterns/examples/${folder}`, import.meta.url)),
  );
  expect([out, failure]).toEqual([expect.stringMatching(/^(?:ok {4}\S+\n)+$/), undefined]);
});

test.each([
  ["in any order", [{ account: "B" }, { account: "A" }]],
  ["as run prints them", '{"diff":1,"match":{"account":"A"}}\n{"diff":1,"match":{"account":"B"}}\n'],
])("takes matches %s", async (name, matches) => {
  expect(await command("test", folderWith(name, matches))).toEqual({
    out: "ok    large.v2\nskip  untested: it has no events\n",
    err: "1 pattern passed, 0 failed, 1 skipped.\n",
  });
});

test("fails with what is missing and what is unexpected", async () => {
  const { out, failure } = await command("test", folderWith("wrong", [{ account: "A" }, { account: "A" }]));
  expect(out).toMatch(/^FAIL {2}large.v2\n +missing +{"account":"A"}\n +unexpected +{"account":"B"}\n/);
  expect(failure).toBe("0 patterns passed, 1 failed, 1 skipped.");
});

test("fails where there is nothing to compare with", async () => {
  expect(await command("test", folderWith("bare"))).toMatchObject({
    out: expect.stringContaining("no file matches/large.v2.json"),
    failure: expect.stringContaining("1 failed"),
  });
  expect((await command("test", dirname(save("none/a.json", large)))).failure).toContain("No pattern was tested");
});
