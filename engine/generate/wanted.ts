/** Writes a test of whether an event fits any step of a query, which needs nothing stored. It cannot read tables. */
import type { Event, Input, Query } from "../query.ts";
import { Source } from "./source.ts";

export function generateWanted({ steps }: Query): (event: Event) => boolean {
  const source = new Source();
  const argumentOf = (input: Input): string => {
    if (input.kind === "field") return `${source.constant(input.field.read)}(event)`;
    if (input.kind === "time" || input.kind === "event") return input.kind === "time" ? "event.ts" : "event";
    throw new RangeError(`An event that is not stored has no ${input.kind}.`);
  };
  const fits = steps.map(({ types, filters }) => {
    const isOfType = types.map((type) => `event.type === ${source.constant(type)}`).join(" || ");
    const passes = filters.map(
      ({ evaluate, inputs }) => `${source.constant(evaluate)}(${inputs.map(argumentOf).join(", ")})`,
    );
    return [`(${isOfType})`, ...passes].join(" && ");
  });
  return source.compile(`return (event) => ${fits.join(" ||\n")};`);
}
