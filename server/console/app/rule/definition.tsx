import type { VNode } from "preact";
import type { Pattern } from "thetawatch/client";
import { prettyJson } from "../editor/pretty.ts";
import { tokensOf } from "../editor/tokens.ts";
import { Card } from "../parts/card.tsx";

/** In the editor's colours. The page's heading already has the description. */
export function Definition({ pattern: { description: _, ...rule } }: { pattern: Pattern }): VNode {
  const text = prettyJson(rule);
  const tokens = tokensOf(text).filter(({ from }) => !"{[".includes(text.charAt(from)));
  return (
    <Card title="Definition">
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: in Safari the keyboard can scroll only what has the focus */}
      <pre class="definition" tabIndex={0}>
        {tokens.map(({ role, from, to }, index) => [
          text.slice(tokens[index - 1]?.to ?? 0, from),
          <span key={from} class={role === "value" && text[from] !== '"' ? "literal" : role}>
            {text.slice(from, to)}
          </span>,
        ])}
        {text.slice(tokens.at(-1)?.to)}
      </pre>
    </Card>
  );
}
