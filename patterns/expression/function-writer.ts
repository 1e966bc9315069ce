/** The frame of one generated function: its arguments, its constants and its temporaries. */
import { Source } from "../../engine/generate/source.ts";
import type { Formula, Input, Total } from "../../engine/query.ts";
import { PatternError } from "../errors.ts";
import { fieldOf } from "./fields.ts";
import { type FieldRead, isTime } from "./tree.ts";

/** Whether fields come in as arguments, which the engine keeps in columns, or are read from the events themselves. */
export type Access = "columns" | "events";

const levelsPerFunction = 16;
/** V8 allows a function a few more than this. */
const mostInputs = 60_000;

function signatureOf(total: Total): string {
  if (total.kind === "size") return total.kind;
  return `${total.kind} ${total.kind === "percentile" ? total.fraction : ""} ${total.of.signature}`;
}

/** The inputs and items that some code reads. Generated code holds no text of a pattern, so none can look like one. */
function namesIn(code: string): string[] {
  return [...new Set(code.match(/\b[ai]\d+\b/g))];
}

function functionCode(name: string, parameters: readonly string[], locals: readonly string[], body: string): string {
  return `function ${name}(${parameters.join(", ")}) { ${locals.length > 0 ? `var ${locals.join(", ")};` : ""} ${body} }`;
}

/** Takes the time and the arrival of each event in turn. */
function latestArrival(events: readonly number[]): number {
  let latestTime = Number.NEGATIVE_INFINITY;
  let latest = 0;
  for (let at = 0; at < events.length; at += 2) {
    const time = events[at] ?? latestTime;
    const arrival = events[at + 1] ?? latest;
    if (time < latestTime || (time === latestTime && arrival < latest)) continue;
    latestTime = time;
    latest = arrival;
  }
  return latest;
}

export class FunctionWriter {
  private readonly source = new Source();
  private readonly access: Access;
  private readonly inputs: Input[] = [];
  private readonly parameters = new Map<string, string>();
  private readonly temporaries: string[] = [];
  private readonly helpers: string[] = [];
  private depth = 0;

  constructor(access: Access) {
    this.access = access;
  }

  /** The function that returns `result`. */
  compile<Result>(result: string): Omit<Formula<Result>, "text"> {
    const main = functionCode("main", [...this.parameters.values()], this.temporaries, `return ${result};`);
    const steps = new Set(this.inputs.flatMap((input) => ("step" in input ? [input.step] : [])));
    return {
      inputs: this.inputs,
      steps: [...steps].sort((a, b) => a - b),
      evaluate: this.source.compile([...this.helpers, `return ${main};`].join("\n")),
    };
  }

  constant(value: unknown): string {
    return this.source.constant(value);
  }

  temporary(): string {
    const name = `t${this.temporaries.length}`;
    this.temporaries.push(name);
    return name;
  }

  event(step: number): string {
    return this.input(`event ${step}`, { kind: "event", step });
  }

  /** The value as it was sent, or null. */
  field(node: FieldRead): string {
    const { step } = node;
    if (isTime(node)) return this.time(step);
    const field = fieldOf(node.path);
    if (this.access === "events") return `${this.constant(field.read)}(${this.event(step)})`;
    return this.input(`field ${step} ${field.name}`, { kind: "field", step, field });
  }

  total(step: number, total: Total): string {
    return this.input(`total ${step} ${signatureOf(total)}`, { kind: "total", step, total });
  }

  table(name: string): string {
    return this.input(`table ${name}`, { kind: "table", name });
  }

  /** The arrival of the event of these steps that is latest in event order. */
  latestArrival(steps: readonly number[]): string {
    const arrival = (step: number): string => this.input(`arrival ${step}`, { kind: "arrival", step });
    if (steps.length === 1) return steps.map(arrival).join("");
    return `${this.constant(latestArrival)}([${steps.map((step) => `${this.time(step)}, ${arrival(step)}`).join(", ")}])`;
  }

  item(depth: number): string {
    return `i${depth}`;
  }

  /** A boolean: whether the test holds for some item. Null has no items, and any other value but an array is one. */
  some(items: string, depth: number, writeTest: () => string): string {
    const outer = this.temporaries.length;
    const test = writeTest();
    const item = this.item(depth);
    const isArray = `${this.constant(Array.isArray)}(items)`;
    const loop = `for (var many = ${isArray}, count = many ? items.length : items === null ? 0 : 1, at = 0; at < count; at++)`;
    const body = `${loop} { ${item} = many ? items[at] ?? null : items; if (${test}) return true; } return false;`;
    const used = namesIn(test).filter((name) => name !== item);
    const name = this.helper(["items", ...used], [item, ...this.temporaries.splice(outer)], body);
    return `${name}(${[items, ...used].join(", ")})`;
  }

  /** Goes one level down. V8 parses by recursion, so every few levels begin a function of their own. */
  nested(write: () => string): string {
    const outer = this.temporaries.length;
    this.depth++;
    const code = write();
    if (this.depth-- % levelsPerFunction !== 0) return code;
    const used = namesIn(code);
    return `${this.helper(used, this.temporaries.splice(outer), `return ${code};`)}(${used.join(", ")})`;
  }

  private time(step: number): string {
    return this.access === "events" ? `${this.event(step)}.ts` : this.input(`time ${step}`, { kind: "time", step });
  }

  private helper(parameters: readonly string[], locals: readonly string[], body: string): string {
    const name = `part${this.helpers.length}`;
    this.helpers.push(functionCode(name, parameters, locals, body));
    return name;
  }

  private input(identity: string, input: Input): string {
    const known = this.parameters.get(identity);
    if (known !== undefined) return known;
    if (this.inputs.length === mostInputs) {
      throw new PatternError([
        { path: "", message: `The pattern reads more than ${mostInputs} aggregates or tables.` },
      ]);
    }
    const name = `a${this.inputs.push(input) - 1}`;
    this.parameters.set(identity, name);
    return name;
  }
}
