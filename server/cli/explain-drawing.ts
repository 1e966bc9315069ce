/** A plan as text for a terminal. */
import type { Plan, PlanCondition, PlanNode } from "../../patterns/compiled.ts";

const classes: Readonly<Record<Plan["class"], string>> = {
  "free-connex": "matches are read straight from the indexes",
  acyclic: "matches are read from the indexes, and equal rows are added up",
  cyclic: "the conditions form a cycle, which is closed while matches are listed",
};

const methods: Readonly<Record<PlanCondition["method"], string>> = {
  filter: "on arrival",
  hash: "hash index",
  ordered: "ordered index",
  check: "row by row",
};

const drawCondition = ({ method, text }: PlanCondition): string => `${methods[method].padEnd(13)}  ${text}`;
const titleOf = ({ step, types }: Pick<PlanNode, "step" | "types">): string => `${step} (${types.join(" or ")})`;

function drawNode(node: PlanNode): string[] {
  const stem = node.children.length > 0 ? "│   " : "    ";
  const branches = node.children.flatMap((child, index) => {
    const [fork, rest] = index === node.children.length - 1 ? ["└── ", "    "] : ["├── ", "│   "];
    return drawNode(child).map((line, row) => (row === 0 ? fork : rest) + line);
  });
  const conditions = [...node.filters, ...node.conditions].map((condition) => stem + drawCondition(condition));
  return [titleOf(node), ...conditions, ...branches];
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : ["", title, ...lines.map((line) => `  ${line}`)];
}

export function drawPlan(plan: Plan, warnings: readonly string[]): string {
  const sets = plan.sets.flatMap((set) => [
    `${titleOf(set)}: ${set.rule}`,
    ...set.conditions.map((condition) => `    ${drawCondition(condition)}`),
  ]);
  const bullets = (sentences: readonly string[]): string[] => sentences.map((sentence) => `- ${sentence}`);
  const lines = [
    `Class: ${plan.class} (${classes[plan.class]})`,
    ...section("Join tree", drawNode(plan.tree)),
    ...section("Sets", sets),
    ...section("Applied once their steps are bound", plan.remaining.map(drawCondition)),
    ...section("Cost", bullets(plan.cost)),
    ...section("Advice", bullets(plan.advice)),
    ...section("Warnings", bullets(warnings)),
  ];
  // Names and literals are users' text, whose control characters must not reach the terminal.
  return lines.map((line) => line.replace(/\p{Cc}/gu, "?")).join("\n");
}
