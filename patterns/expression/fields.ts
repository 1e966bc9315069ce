/**
 * One `Field` for each path, shared by all patterns. Its reader is generated, so that it has call sites of its own.
 * On the usual path (a plain object, a field under its exact name) it calls nothing and allocates nothing.
 */
import { Source } from "../../engine/generate/source.ts";
import type { Field } from "../../engine/query.ts";
import { fieldFinder } from "./lookup.ts";
import { memo } from "./memo.ts";
import { printPath } from "./print.ts";

function readerOf(path: readonly string[]): Field["read"] {
  const source = new Source();
  const find = `${source.constant(fieldFinder(path))}(event) ?? null`;
  const prototypeOf = source.constant(Object.getPrototypeOf);
  // V8 knows the prototype from the shape that it checked for the read, so the test is free.
  const moves = path.map(
    (name) =>
      `if (holder === null || (found = holder[${source.constant(name)}]) === undefined || ${prototypeOf}(holder) !== ${source.constant(Object.prototype)}) return ${find};`,
  );
  const body = path.some((name) => name in Object.prototype)
    ? `return ${find};`
    : `var holder = event, found; ${moves.join(" holder = found; ")} return found;`;
  return source.compile(`return function read(event) { ${body} };`);
}

const fieldAt = memo(10_000, (json: string): Field => {
  const path: readonly string[] = JSON.parse(json);
  return { name: printPath(path), read: readerOf(path) };
});

export function fieldOf(path: readonly string[]): Field {
  return fieldAt(JSON.stringify(path));
}
