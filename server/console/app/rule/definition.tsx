import type { VNode } from "preact";
import type { Pattern } from "thetawatch/client";
import { colours, spansOf } from "../editor/colours.ts";
import { prettyJson } from "../editor/pretty.ts";
import { formatValue } from "../format.ts";
import { Card } from "../parts/card.tsx";

/** In the editor's colours. The page's heading already has the description. */
export function Definition({ pattern: { description: _, ...rule } }: { pattern: Pattern }): VNode {
  const text = formatValue(prettyJson(rule));
  const spans = spansOf(text);
  return (
    <Card title="Definition">
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: in Safari the keyboard can scroll only what has the focus */}
      <pre class="definition" tabIndex={0}>
        {spans.map(({ kind, from, to }, index) => [
          text.slice(spans[index - 1]?.to ?? 0, from),
          <span key={from} style={{ color: colours[kind] }}>
            {text.slice(from, to)}
          </span>,
        ])}
        {text.slice(spans.at(-1)?.to)}
      </pre>
    </Card>
  );
}
