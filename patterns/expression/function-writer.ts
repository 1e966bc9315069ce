/** The frame of one generated function: its arguments, its constants and its temporaries. */
import { Source } from "../../engine/generate/source.ts";
import type { Formula, Input, Total } from "../../engine/query.ts";
import { fieldOf } from "./fields.ts";
import { type FieldRead, isTime } from "./tree.ts";

/** Whether fields come in as arguments, which the engine keeps in columns, or are read from the events themselves. */
export type Access = "columns" | "events";

const levelsPerFunction = 16;

function signatureOf(total: Total): string {
  if (total.kind === "size") return total.kind;
  return `${total.kind} ${total.kind === "percentile" ? total.fraction : ""} ${total.of.signature}`;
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
    const main = this.function("main", [...this.parameters.values()], this.temporaries, result);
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
    if (isTime(node)) {
      return this.access === "events" ? `${this.event(step)}.ts` : this.input(`time ${step}`, { kind: "time", step });
    }
    const field = fieldOf(node.path);
    if (this.access === "events") return `${this.constant(field.read)}(${this.event(step)})`;
    return this.input(`field ${step} ${field.name}`, { kind: "field", step, field });
  }

  total(step: number, total: Total): string {
    return this.input(`total ${step} ${signatureOf(total)}`, { kind: "total", step, total });
  }

  /** Goes one level down. V8 parses by recursion, so every few levels begin a function of their own. */
  nested(write: () => string): string {
    const outer = this.temporaries.length;
    this.depth++;
    const code = write();
    if (this.depth-- % levelsPerFunction !== 0) return code;
    const name = `part${this.helpers.length}`;
    const used = [...new Set(code.match(/\b[ai]\d+\b/g))];
    this.helpers.push(this.function(name, used, this.temporaries.splice(outer), code));
    return `${name}(${used.join(", ")})`;
  }

  private input(identity: string, input: Input): string {
    const known = this.parameters.get(identity);
    if (known !== undefined) return known;
    const name = `a${this.inputs.push(input) - 1}`;
    this.parameters.set(identity, name);
    return name;
  }

  private function(name: string, parameters: readonly string[], locals: readonly string[], result: string): string {
    const declared = locals.length > 0 ? `var ${locals.join(", ")};` : "";
    return `function ${name}(${parameters.join(", ")}) { ${declared} return ${result}; }`;
  }
}
