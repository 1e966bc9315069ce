/** The refusals that both backends give in the same words. */
import { Problem } from "../errors/problem.ts";

export function patternNotFound(name: string): Problem {
  return new Problem(404, "pattern_not_found", `There is no pattern named ${JSON.stringify(name)}.`);
}
