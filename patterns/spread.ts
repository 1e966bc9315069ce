/** How a cluster spreads a pattern's events, so that all the events of a match meet. The keys are a stored format. */
import { compositeKey } from "../engine/index/step-index.ts";
import type { Event, Key } from "../engine/query.ts";
import type { Spread } from "./compiled.ts";
import { fieldOf } from "./expression/fields.ts";
import { printPath } from "./expression/print.ts";
import type { Resolved } from "./resolve.ts";
import { keyOf } from "./values.ts";

function keyReader(paths: readonly (readonly string[])[]): (event: Event) => Key | null {
  const fields = paths.map(fieldOf);
  const [only] = fields;
  if (only && fields.length === 1) return (event) => keyOf(only.read(event));
  return (event) => compositeKey(fields.map(({ read }) => keyOf(read(event))));
}

export function spreadOf({ by }: Resolved): Spread | undefined {
  if (by.length === 0) return undefined;
  const fields = by.map(printPath);
  const read = keyReader(by);
  const keysOf = (event: Event): Key[] => {
    const key = read(event);
    return key === null ? [] : [key];
  };
  return { fields, signature: JSON.stringify(fields), keysOf };
}
