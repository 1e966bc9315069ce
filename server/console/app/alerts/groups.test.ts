import { expect, test } from "vitest";
import { rowsOf } from "../matches/rows.ts";
import { byNothing, byRule, commonestField, groupsOf, leadOf } from "./groups.ts";

const alert = (id, pattern, event, keys = {}) => ({ id, pattern, diff: 1, match: { id }, event, keys });
const rows = rowsOf([
  alert("1", "cards", { account: 7, card: "c" }, { card: "c" }),
  alert("2", "logins", { account: "8" }, { account: "8" }),
  alert("3", "large", { Account: "7" }),
  alert("4", "hosts", { host: "h" }, { host: "h" }),
  alert("5", "old", null),
]);
const folded = (by) => groupsOf(rows, by).map((group) => group.rows.map(({ delta }) => delta.id).join(""));

test("the alerts of one account fold together, whatever their rules' keys", () => {
  expect(commonestField(rows, ["card", "account", "host"])).toBe("account");
  expect(folded("account")).toEqual(["13", "2", "4", "5"]);
  expect(groupsOf(rows, "account").map(({ key }) => key)).toEqual([
    ["account", "7"],
    ["account", "8"],
    ["host", "h"],
    undefined,
  ]);
});

test("they also fold by rule, or not at all", () => {
  const twice = [...rows, ...rowsOf([alert("6", "cards", {})])];
  expect([byRule, byNothing].map((by) => groupsOf(twice, by).length)).toEqual([5, 6]);
});

test("a folded line names a live alert before a newer one in shadow", () => {
  const [trial, live] = [{ ...alert("1", "trial", { account: 7 }), shadow: true }, alert("2", "live", { account: 7 })];
  const leads = (alerts) => groupsOf(rowsOf(alerts), "account").map((group) => leadOf(group).pattern);
  expect(leads([trial, live])).toEqual(["live"]);
  expect(leads([trial])).toEqual(["trial"]);
});
