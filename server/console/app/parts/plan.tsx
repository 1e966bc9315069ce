/**
 * A plan as a picture: the steps as boxes, and on each edge the conditions that join them.
 * How each condition is answered shows only while "What it costs" is open.
 */
import type { VNode } from "preact";
import type { Plan } from "thetawatch/client";
import { Card } from "./card.tsx";
import { Warnings } from "./notice.tsx";

type PlanNode = Plan["tree"];

const methods = {
  hash: { label: "hash index", meaning: "Answered by a hash index" },
  ordered: { label: "ordered index", meaning: "Answered by an ordered index" },
  check: { label: "row by row", meaning: "Checked for each candidate" },
  filter: { label: "filter", meaning: "Checked once, when an event arrives" },
};

const classes = {
  "free-connex": "The steps join as a tree, and the selected values can be read straight off it",
  acyclic: "The steps join as a tree, but equal rows have to be added up",
  cyclic: "The conditions form a cycle, so some of them lie outside the tree",
};

export function PlanCard({ plan, title = "Plan" }: { plan: Plan; title?: string }): VNode {
  return (
    <Card title={title}>
      <div class="plan stack">
        <ul class="tree" aria-label="Steps">
          <Branch node={plan.tree} />
        </ul>
        {plan.sets.map((set) => (
          <div key={set.step} class="node set">
            <StepName step={set} />
            <p class="muted">{set.rule}</p>
            <Conditions conditions={set.conditions} />
          </div>
        ))}
        {plan.remaining.length > 0 && <h3>Other conditions</h3>}
        <Conditions conditions={plan.remaining} />
        <Warnings warnings={plan.advice} />
        <details>
          <summary>What it costs</summary>
          <p class="muted">
            <span class="badge">{plan.class}</span> {classes[plan.class]}.
          </p>
          {plan.cost.map((sentence) => (
            <p key={sentence} class="muted">
              {sentence}
            </p>
          ))}
        </details>
      </div>
    </Card>
  );
}

function Branch({ node }: { node: PlanNode }): VNode {
  return (
    <li>
      <Conditions conditions={node.conditions} />
      <div class="node">
        <StepName step={node} />
        {node.filters.map(({ text }) => (
          <code key={text}>{text}</code>
        ))}
      </div>
      {node.children.length > 0 && (
        <ul>
          {node.children.map((child) => (
            <Branch key={child.step} node={child} />
          ))}
        </ul>
      )}
    </li>
  );
}

function StepName({ step }: { step: Pick<PlanNode, "step" | "types"> }): VNode {
  return (
    <p>
      <strong>{step.step}</strong> <span class="muted">{step.types.join(", ")}</span>
    </p>
  );
}

function Conditions({ conditions }: { conditions: Plan["remaining"] }): VNode | null {
  if (conditions.length === 0) return null;
  return (
    <div class="conditions">
      {conditions.map(({ text, method }) => (
        <p key={text} class={`condition ${method}`}>
          <code>{text}</code> <span title={methods[method].meaning}>{methods[method].label}</span>
        </p>
      ))}
    </div>
  );
}
