/**
 * Turns generated JavaScript into values. Each generated function has call sites of its own, which keeps V8
 * monomorphic however many patterns run. Users' text goes in through `constant`, never into the source, except that
 * a column name of letters, digits and underscores alone may be written as a quoted key.
 */

let compiled = 0;

/** V8 compares and looks up text by its address only once it has served as a property name. */
function interned(value: unknown): unknown {
  return typeof value === "string" ? Object.keys({ [value]: true })[0] : value;
}

export class Source {
  private readonly names = new Map<unknown, string>();

  private readonly meanings = new Map<string, string>();

  /** The identifier under which the generated code sees `value`. Its `meaning` is for the listing alone. */
  constant(value: unknown, meaning?: string): string {
    const name = this.names.get(value) ?? `$${this.names.size}`;
    this.names.set(value, name);
    if (meaning !== undefined) this.meanings.set(name, meaning);
    return name;
  }

  /** `body` for a person to read: indented, and after the meaning of each constant. It is never run. */
  listing(body: string): string {
    const legend = [...this.meanings].map(([name, meaning]) => `// ${name}: ${JSON.stringify(meaning).slice(1, -1)}`);
    let depth = 0;
    const lines = body.split(/\s*\n\s*/).map((line) => {
      const indent = "  ".repeat(Math.max(0, depth - Number(line.startsWith("}"))));
      depth += line.split("{").length - line.split("}").length;
      return indent + line;
    });
    return [...legend, "", ...lines].join("\n").trim();
  }

  /** Runs `body`, which must return a `Result`. */
  compile<Result>(body: string): Result {
    const constants = [...this.names.values()].map((name, position) => `const ${name} = constants[${position}];`);
    // V8 shares type feedback between functions with the same source, so each source is made unique.
    const source = `"use strict";\n${constants.join("\n")}\n${body}\n//# sourceURL=thetawatch-generated-${compiled++}`;
    return new Function("constants", source)([...this.names.keys()].map(interned));
  }
}
