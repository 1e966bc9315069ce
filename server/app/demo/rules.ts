/** The demo's rules: the examples, of which those on payments have a score, and one more that runs in shadow. */
import { examples } from "../../../patterns/examples/index.ts";
import type { Pattern } from "../../../patterns/schema.ts";

const scores = new Map([
  ["blocked-card", 100],
  ["card-testing", 60],
  ["escalating-amounts", 50],
  ["velocity-count", 40],
  ["velocity-amount", 30],
]);

export const shadowName = "velocity-tighter";

const shadowRule: Pattern = {
  description: "Would four payments in ten minutes be a better limit than five? In shadow, it adds to no score.",
  status: "shadow",
  tags: ["payments"],
  on: "payment",
  history: { recent: { same: "account", for: "10m" } },
  where: "count(recent) >= 4",
  score: 40,
  select: { account: "account", payments: "count(recent)" },
};

export const rules: ReadonlyMap<string, Pattern> = new Map([
  ...examples.map(({ name, pattern }): [string, Pattern] => {
    const score = scores.get(name);
    return [name, score === undefined ? pattern : { ...pattern, score, tags: ["payments"] }];
  }),
  [shadowName, shadowRule],
]);

export const tables = examples.flatMap((example) => example.tables);
