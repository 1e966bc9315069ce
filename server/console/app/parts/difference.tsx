/** Two definitions, line by line, with the changed words marked. */
import { type Change, diffLines, diffWordsWithSpace } from "diff";
import type { VNode } from "preact";
import { prettyJson } from "../editor/pretty.ts";
import { formatValue } from "../format.ts";

/** Without the commas that end lines, which would mark the line before a new key as changed. */
function linesOf(definition: unknown): string {
  return definition === undefined ? "" : `${formatValue(prettyJson(definition)).replace(/,$/gm, "")}\n`;
}

export function Difference({ from, to, label }: { from: unknown; to: unknown; label: string }): VNode {
  const changes = diffLines(linesOf(from), linesOf(to));
  return (
    <figure class="difference" aria-label={label}>
      {changes.map((change, at) => {
        if (change.removed) return <del key={at}>{marked(change, changes[at + 1])}</del>;
        return change.added ? (
          <ins key={at}>{marked(change, changes[at - 1])}</ins>
        ) : (
          <div key={at}>{change.value}</div>
        );
      })}
    </figure>
  );
}

function marked(change: Change, neighbour: Change | undefined): (VNode | string)[] {
  if (!neighbour?.added && !neighbour?.removed) return [change.value];
  return diffWordsWithSpace(neighbour.value, change.value)
    .filter(({ removed }) => !removed)
    .map(({ added, value }, at) => (added ? <mark key={at}>{value}</mark> : value));
}
