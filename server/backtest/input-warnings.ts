/**
 * The runtime's warnings about each step of a backtest -> those that hold for its input as a whole.
 * Keeps the first warning about each field, and the names of the input's types.
 */
import { quote } from "../../patterns/errors.ts";
import { option } from "../ingest/messages.ts";

const mostTypes = 1000;
const mostTypesShown = 8;

const lettersOf = (type: string): string =>
  type
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");

export class InputWarnings {
  private readonly types = new Set<string>();
  /** Both by the quoted name of the field. */
  private readonly missing = new Map<string, string>();
  private readonly unfit = new Map<string, string>();

  seeType(type: string): void {
    if (this.types.size < mostTypes) this.types.add(type);
  }

  add(warnings: readonly string[]): void {
    for (const warning of warnings) {
      const [, article, field] = /([Tt]he) field ("(?:[^"\\]|\\.)*")/.exec(warning) ?? [];
      const known = article === "The" ? this.unfit : this.missing;
      if (field !== undefined && !known.has(field)) known.set(field, warning.replace(" of this request", ""));
    }
  }

  /** A field that one step lacked may have come in another, so only the patterns can say which were never seen. */
  list(typesRead: readonly string[], fieldsNeverSeen: readonly string[]): string[] {
    const missing = fieldsNeverSeen.flatMap((name) => this.missing.get(quote(name)) ?? []);
    return [
      ...new Set([
        ...this.missingTypes(typesRead),
        ...this.misspeltTypes(typesRead),
        ...missing,
        ...this.unfit.values(),
      ]),
    ];
  }

  /** Other types are usual in a file, but not one that differs only in letter case or punctuation. */
  private misspeltTypes(typesRead: readonly string[]): string[] {
    const read = new Map(typesRead.filter((type) => this.types.has(type)).map((type) => [lettersOf(type), type]));
    const warnings = [...this.types].flatMap((type) => {
      const meant = typesRead.includes(type) ? undefined : read.get(lettersOf(type));
      return meant === undefined
        ? []
        : `Events of the type ${quote(type)} were not read. Did you mean ${quote(meant)}?`;
    });
    return warnings.slice(0, mostTypesShown);
  }

  private missingTypes(typesRead: readonly string[]): string[] {
    const others = [...this.types].filter((type) => !typesRead.includes(type));
    if (others.length === 0 || this.types.size === mostTypes) return [];
    const has = `The input has ${others.slice(0, mostTypesShown).map(quote).join(", ")}.`;
    const advice =
      others.length === this.types.size
        ? ` To give all events one type, set ${option("type")}. If another field holds the type, set ${option("typeField")}.`
        : "";
    const missing = typesRead.filter((type) => !this.types.has(type));
    return missing.map((type) => `No event has the type ${quote(type)}. ${has}${advice}`);
  }
}
