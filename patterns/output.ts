/** The function that builds a row. It runs once for each match. */
import type { Field, Output } from "../engine/query.ts";
import { Emitter, readerOf } from "./expression/emitter.ts";
import { printPath } from "./expression/print.ts";
import { type Expression, nodesOf, stepsOf } from "./expression/tree.ts";
import type { Resolved } from "./resolve.ts";

/** The fields that expressions read outside aggregates, each once. */
export function fieldsOf(expressions: readonly Expression[]): Field[] {
  const reads = expressions.flatMap((expression) => nodesOf(expression)).filter((node) => node.kind === "field");
  const fields = reads.map(({ step, path }) => ({ step, name: printPath(path) }));
  return [...new Map(fields.map((field) => [`${field.step} ${field.name}`, field])).values()];
}

const plainWord = /^[a-z][a-z0-9_]*$/i;

/** V8 builds a literal twice as fast if its keys are written out. A plain word, quoted, can be nothing but a key. */
function rowBuilder(emitter: Emitter, columns: readonly (readonly [name: string, code: string])[]): Output["evaluate"] {
  const keyOf = (name: string): string => (plainWord.test(name) ? `"${name}"` : `[${emitter.constant(name)}]`);
  return emitter.compile(`{ ${columns.map(([name, code]) => `${keyOf(name)}: ${code}`).join(", ")} }`);
}

export function outputOf({ steps, select }: Resolved): Output {
  if (select === undefined) {
    const shown = steps.filter(({ set }) => set?.max !== 0);
    const positions = shown.map(({ position }) => position);
    const emitter = new Emitter(positions);
    const columns = shown.map(({ name, position, set }) => {
      const input = emitter.input(position);
      return [name, set ? `{ count: ${input}.count }` : input] as const;
    });
    return { steps: positions, evaluate: rowBuilder(emitter, columns) };
  }
  const values = select.map(([, value]) => value);
  const positions = stepsOf(...values);
  const emitter = new Emitter(positions);
  const columns = select.map(([name, value]) => [name, emitter.value(value)] as const);
  const output = { steps: positions, evaluate: rowBuilder(emitter, columns), fields: fieldsOf(values) };
  if (!values.every((value) => value.kind === "field")) return output;
  const readersOf = (position: number) =>
    values.filter(({ step }) => step === position).map((value) => readerOf(value, position));
  return { ...output, columns: positions.map(readersOf) };
}
