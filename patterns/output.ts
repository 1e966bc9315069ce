/** The function that builds a row. It runs once for each match. */
import type { Output, Row, Variable } from "../engine/query.ts";
import { fieldOf } from "./expression/fields.ts";
import { formulaOf, rowCode, rowOf } from "./expression/formulas.ts";
import { printPath } from "./expression/print.ts";
import { type Expression, nodesOf } from "./expression/tree.ts";
import type { Resolved } from "./resolve.ts";

/** The fields that expressions read outside aggregates, each once. */
export function variablesOf(expressions: readonly Expression[]): Variable[] {
  const reads = expressions.flatMap((expression) => nodesOf(expression)).filter((node) => node.kind === "field");
  const fields = reads.map(({ step, path }) => ({ step, name: printPath(path) }));
  return [...new Map(fields.map((field) => [`${field.step} ${field.name}`, field])).values()];
}

export function outputOf({ steps, select, isEventRule }: Resolved): Output {
  if (select === undefined) {
    const inOrder = isEventRule ? [...steps.slice(-1), ...steps.slice(0, -1)] : steps;
    const shown = inOrder.filter(({ set }) => set?.max !== 0);
    return formulaOf<Row>(shown.map(({ name }) => name).join(", "), "events", (_, writer) =>
      rowCode(
        writer,
        shown.map(({ name, position, set }) => [
          name,
          set ? `{ count: ${writer.total(position, { kind: "size" })} }` : writer.event(position),
        ]),
      ),
    );
  }
  const values = select.map(([, value]) => value);
  const output = { ...rowOf(select), fields: variablesOf(values) };
  if (!values.every((value) => value.kind === "field")) return output;
  const readersOf = (position: number) =>
    values.filter(({ step }) => step === position).map(({ path }) => fieldOf(path).read);
  return { ...output, columns: output.steps.map(readersOf) };
}
