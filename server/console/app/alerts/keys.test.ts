import { expect, test } from "vitest";
import { withRuleKey } from "./keys.ts";

const keys = Object.entries({ device: "d", to: "payee", from: "mule" });

test("an account that steps know under two names is the key under both", () => {
  const sequence = [
    { as: "incoming", type: "transfer", count: { min: 5 } },
    { as: "out", type: "transfer", by: "from" },
  ];
  expect(withRuleKey(keys, { sequence, by: "to" }).join(" ")).toBe("from,mule to,mule device,d");
});

test("otherwise each key has the event's own value", () => {
  expect(withRuleKey(keys, { on: "transfer", by: ["from", "to"] }).join(" ")).toBe("from,mule to,payee device,d");
  expect(withRuleKey(keys, {})).toEqual(keys);
});
