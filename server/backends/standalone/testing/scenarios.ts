/** Random lives of a few patterns: events, retractions and clock moves, with patterns put, replaced and deleted. */
import fc from "fast-check";
import type { Pattern } from "../../../../patterns/schema.ts";
import type { Change } from "../../../../patterns/testing/model.ts";
import { randomPatterns } from "../../../../patterns/testing/random-patterns.ts";
import { randomStreams } from "../../../../patterns/testing/random-streams.ts";

export type Action =
  | Change
  | { readonly op: "put"; readonly name: string; readonly pattern: Pattern; readonly warm: boolean }
  | { readonly op: "delete"; readonly name: string };

export const patternNames = ["p", "q", "r"];

const name = fc.constantFrom(...patternNames);
const warm = fc.constantFrom(true, true, true, false);
const put = fc.record({ op: fc.constant("put"), name, pattern: randomPatterns(), warm });
const deletion = fc.record({ op: fc.constant("delete"), name });

export function scenarios(maxLength: number): fc.Arbitrary<Action[]> {
  const edit = fc.tuple(fc.noBias(fc.nat(maxLength)), fc.oneof({ weight: 5, arbitrary: put }, deletion));
  return fc
    .tuple(fc.array(put, { minLength: 1, maxLength: 3 }), randomStreams(maxLength), fc.array(edit, { maxLength: 5 }))
    .map(([puts, changes, edits]) => {
      const actions: Action[] = [...changes];
      for (const [at, action] of edits) actions.splice(at % (actions.length + 1), 0, action);
      return [...puts, ...actions];
    });
}
