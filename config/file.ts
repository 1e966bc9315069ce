import { readFileSync } from "node:fs";
import { LineCounter, parseDocument } from "yaml";
import { ConfigError } from "./problems.ts";

function readText(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    throw new ConfigError(`Cannot read the configuration file: ${error instanceof Error ? error.message : error}`);
  }
}

/** The keys and values of a YAML or JSON file. A syntax error gives its place, but not the line, which may hold a key. */
export function readSettingsFile(path: string): [string, unknown][] {
  const lineCounter = new LineCounter();
  const document = parseDocument(readText(path), { lineCounter, prettyErrors: false });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    const { line, col } = lineCounter.linePos(fault.pos[0]);
    const cause = fault.code.toLowerCase().replaceAll("_", " ");
    throw new ConfigError(`${path} is not valid YAML or JSON at line ${line}, column ${col}: ${cause}.`);
  }
  let content: unknown;
  try {
    content = document.toJS() ?? {};
  } catch {
    throw new ConfigError(`${path} has a YAML alias that cannot be resolved. Quote a value that starts with *.`);
  }
  if (typeof content !== "object" || content === null || Array.isArray(content)) {
    throw new ConfigError(`${path} must hold settings by name, such as "port: 8080".`);
  }
  return Object.entries(content);
}
