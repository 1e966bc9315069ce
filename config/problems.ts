/** How a wrong setting is reported. A message never quotes a value, which may be a secret. */
import { distance } from "fastest-levenshtein";

export class ConfigError extends Error {
  override readonly name = "ConfigError";
}

const plain = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");

/** The known name that `name` is likely a misspelling of. */
export function nearest(name: string, known: readonly string[]): string | undefined {
  const scored = known.map((candidate) => ({ candidate, edits: distance(plain(name), plain(candidate)) }));
  const [best] = scored.sort((a, b) => a.edits - b.edits);
  return best && best.edits <= Math.min(2, name.length / 2) ? best.candidate : undefined;
}

export function unknownName(name: string, known: readonly string[]): string {
  const meant = nearest(name, known);
  return `${JSON.stringify(name)} is not known.${meant === undefined ? "" : ` Did you mean "${meant}"?`}`;
}
