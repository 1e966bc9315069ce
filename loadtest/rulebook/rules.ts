/**
 * A fraud team's rule book for the bank: a dozen kinds of rule, each in many variants of key, window, filter and threshold.
 * A rule is plain data here. patterns.ts says it in our language, by-hand.ts in JavaScript, and ../peers/rulebook-epl.ts in Esper's.
 */
import type { BankType } from "./bank.ts";
import { type Choices, choices } from "./random.ts";

const hourMs = 3_600_000;
export const windowMs = {
  "10m": hourMs / 6,
  "1h": hourMs,
  "6h": 6 * hourMs,
  "24h": 24 * hourMs,
  "7d": 168 * hourMs,
  "30d": 720 * hourMs,
};
export type Within = keyof typeof windowMs;

/** Events of one type. `where` is a condition in the SQL that both we and Esper read, or null for all. */
export interface Filter {
  readonly type: BankType;
  readonly where: string | null;
}

interface Shape {
  /** The event that is judged. */
  readonly now: Filter;
  /** The earlier events that it is judged against. */
  readonly prior: Filter;
  readonly by: readonly string[];
  readonly within: Within;
}

type Condition =
  | { readonly kind: "single" | "first" }
  | { readonly kind: "probes" }
  | { readonly kind: "count" | "declines" | "structuring" | "takeover"; readonly least: number }
  | { readonly kind: "total"; readonly limit: number }
  | { readonly kind: "distinct"; readonly field: string; readonly least: number }
  | { readonly kind: "outlier"; readonly least: number; readonly times: number; readonly of: "avg" | "max" }
  | { readonly kind: "rising"; readonly first: number; readonly second: number }
  | { readonly kind: "travel"; readonly km: number };

export type Rule = Shape & Condition & { readonly name: string };

const slices = [
  "channel = 'web'",
  "channel in ('web', 'app')",
  "mcc in (4829, 6051, 7995)",
  "mcc = 5732",
  "country != 'US'",
  "amount > 200",
  "status = 'declined'",
];
const approved = "status = 'approved'";

const payments = (where: string | null = null): Filter => ({ type: "payment", where });
const daysIn = (within: Within): number => windowMs[within] / windowMs["24h"];

type Maker = (choose: Choices, within: Within) => Shape & Condition;

// Thresholds grow with the window, so that a rule fires on attacks and outliers and not on every customer.
// Each choice draws a number, so the order of the keys below decides the book.
const single: Maker = ({ pick, from }) => {
  const now = payments(`${pick(slices)} and amount > ${from(900, 3000)}`);
  return { kind: "single", now, prior: now, by: [], within: "10m" };
};

const count: Maker = ({ pick, from }, within) => {
  const now = payments(pick([null, null, ...slices]));
  const least = Math.round(from(4, 9) + daysIn(within) * (now.where ? 5 : 12));
  return { kind: "count", now, prior: now, least, by: [pick(["card", "account", "device", "ip"])], within };
};

const total: Maker = ({ pick, from }, within) => ({
  kind: "total",
  now: payments(),
  prior: payments(pick([null, approved, ...slices])),
  by: [pick(["card", "account", "device"])],
  limit: Math.round(from(1500, 3500) + daysIn(within) * 600),
  within,
});

const distinct: Maker = ({ pick, from }, within) => {
  const [by, field] = pick([
    ["device", "card"],
    ["ip", "card"],
    ["ip", "account"],
    ["card", "country"],
    ["account", "device"],
  ]);
  return { kind: "distinct", now: payments(), prior: payments(), by: [by], field, least: from(3, 8), within };
};

const outlier: Maker = ({ pick, from }) => ({
  kind: "outlier",
  prior: payments(approved),
  least: from(3, 10),
  now: payments(`amount > ${from(200, 600)}`),
  by: [pick(["card", "account"])],
  within: pick(["7d", "30d"]),
  ...pick([
    { of: "avg", times: from(15, 30) },
    { of: "max", times: from(4, 8) },
  ]),
});

const first: Maker = ({ pick, from }) => {
  const [type, ...by] = pick([
    ["payment", "card", "country"],
    ["payment", "account", "device"],
    ["payment", "card", "merchant"],
    ["transfer", "account", "payee"],
  ]);
  return {
    kind: "first",
    prior: { type, where: null },
    now: { type, where: `amount > ${from(1800, 5000)}` },
    by,
    within: "30d",
  };
};

const declines: Maker = ({ pick, from }) => ({
  kind: "declines",
  prior: payments("status = 'declined'"),
  now: payments(approved),
  least: from(3, 6),
  by: [pick(["card", "device", "ip"])],
  within: pick(["10m", "1h", "24h"]),
});

const probes: Maker = ({ pick, from }) => ({
  kind: "probes",
  prior: payments(`amount < ${from(3, 6)}`),
  now: payments(`amount > ${from(400, 2000)}`),
  by: [pick(["card", "device"])],
  within: pick(["10m", "1h", "6h"]),
});

const rising: Maker = ({ pick, from }) => ({
  kind: "rising",
  prior: payments(),
  first: from(2, 4),
  second: from(6, 12),
  now: payments(`amount > ${from(400, 900)}`),
  by: ["card"],
  within: pick(["1h", "6h", "24h"]),
});

const travel: Maker = ({ pick, from }) => ({
  kind: "travel",
  prior: payments(),
  now: payments(),
  by: ["card"],
  within: pick(["1h", "6h"]),
  km: from(500, 4000),
});

const takeover: Maker = ({ pick, from }) => ({
  kind: "takeover",
  prior: { type: "login", where: "not ok" },
  least: from(3, 7),
  now: { type: "transfer", where: `amount > ${from(1000, 5000)}` },
  by: ["account"],
  within: pick(["10m", "1h", "24h"]),
});

const structuring: Maker = ({ pick, from }) => {
  const now: Filter = { type: "transfer", where: `amount between ${pick([8000, 8500, 9000, 9500])} and 9999` };
  return {
    kind: "structuring",
    now,
    prior: now,
    least: from(2, 3),
    by: ["account"],
    within: pick(["24h", "7d", "30d"]),
  };
};

const eachKind = [
  single,
  count,
  total,
  distinct,
  outlier,
  first,
  declines,
  probes,
  rising,
  travel,
  takeover,
  structuring,
];
const mix = [...eachKind, single, count, count, count, total, total, distinct, outlier];

/** A shorter book of the same seed is the start of a longer one. */
export function ruleBook(length: number, seed = 1): Rule[] {
  const choose = choices(seed * 7919);
  return Array.from({ length }, (_, n) => {
    const rule = (mix[(n + 1) % mix.length] ?? single)(choose, choose.pick(["10m", "1h", "6h", "24h", "7d", "30d"]));
    return { name: `${rule.kind}-${n}`, ...rule };
  });
}

/** Whether one event can end many matches, one for each earlier event or pair of them. */
export function listsPairs({ kind }: Rule): boolean {
  return kind === "probes" || kind === "rising" || kind === "takeover";
}
