/**
 * One `Field` for each path, shared by all patterns. Its reader is generated, so that it has call sites of its own.
 * On the usual path (a plain object, a field under its exact name) it calls nothing and allocates nothing.
 */
import { Source } from "../../engine/generate/source.ts";
import type { Field } from "../../engine/query.ts";
import { fieldFinder, itemAt } from "./lookup.ts";
import { memo } from "./memo.ts";
import { printPath } from "./print.ts";
import type { Path } from "./tree.ts";

/** Reads a path in any value. Gives null if it is missing. */
export function partReader(path: Path): (value: unknown) => unknown {
  const source = new Source();
  const find = `return ${source.constant(fieldFinder(path))}(value) ?? null;`;
  const [prototypeOf, plain] = [source.constant(Object.getPrototypeOf), source.constant(Object.prototype)];
  const moves = path.map((part) => {
    const key = source.constant(part);
    if (typeof part === "number")
      return `if ((found = ${source.constant(itemAt)}(holder, ${key})) === undefined) ${find}`;
    if (part in Object.prototype) return find;
    // V8 knows the prototype from the shape that it checked for the read, so the test is free.
    return `if (holder === null || (found = holder[${key}]) === undefined || ${prototypeOf}(holder) !== ${plain}) ${find}`;
  });
  const body = `var holder = value, found; ${moves.join(" holder = found; ")} return found;`;
  return source.compile(`return function read(value) { ${body} };`);
}

const fieldAt = memo(10_000, (json: string): Field => {
  const path: Path = JSON.parse(json);
  return { name: printPath(path), read: partReader(path) };
});

export function fieldOf(path: Path): Field {
  return fieldAt(JSON.stringify(path));
}
