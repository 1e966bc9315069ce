/**
 * What one pattern's deltas add up to: its matches, the keys that matched, and how well it finds the labelled events.
 * Keeps a count for each key that has a match, and with a label for each event that ends one. A withdrawal undoes both.
 */
import type { Event, Field } from "../../engine/query.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { orderKeyOf } from "../../patterns/values.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { Counts, nameOf } from "./counts.ts";
import type { Label } from "./label.ts";
import type { LabelFigures } from "./schemas.ts";

/** For each type whose event can end a match, the fields of its key: those of `by`, or else of `same`. */
function keyFieldsByType({ query, keyFields }: CompiledPattern): Map<string, readonly Field[]> {
  const singles = query.steps.filter(({ set }) => set === undefined);
  const entries = (query.ordered ? singles.slice(-1) : singles).flatMap(({ types, key }) => {
    const own = key.flatMap(({ inputs }) => inputs.flatMap((input) => (input.kind === "field" ? [input.field] : [])));
    return types.map((type) => [type, own.length > 0 ? own : keyFields] as const);
  });
  return new Map(entries);
}

const ratio = (part: number, whole: number): number | null => (whole === 0 ? null : part / whole);

export class Figures {
  private matches = 0;
  private readonly keyFields: ReadonlyMap<string, readonly Field[]>;
  private readonly keys = new Counts();
  private readonly truePositives = new Counts();
  private readonly falsePositives = new Counts();

  constructor(
    private readonly pattern: CompiledPattern,
    private readonly label: Label | undefined,
  ) {
    this.keyFields = keyFieldsByType(pattern);
  }

  /** `event` ends the match. */
  add(event: IdentifiedEvent, diff: number): void {
    this.matches += diff;
    const key = this.keyOf(event);
    if (key !== undefined) this.keys.add(key, diff);
    if (this.label) (this.label.marks(event) ? this.truePositives : this.falsePositives).add(nameOf(event), diff);
  }

  result(): { matches: number; keys: number | null; label: LabelFigures | undefined } {
    const keys = this.pattern.keyFields.length === 0 ? null : this.keys.size;
    return { matches: this.matches, keys, label: this.label && this.labelFigures(this.label) };
  }

  private keyOf(event: Event): string | undefined {
    const parts = (this.keyFields.get(event.type) ?? []).map(({ read }) => {
      const value = read(event);
      return orderKeyOf(value) ?? value;
    });
    return parts.some((part) => part !== null) ? JSON.stringify(parts) : undefined;
  }

  private labelFigures(label: Label): LabelFigures {
    const truePositives = this.truePositives.size;
    const flagged = truePositives + this.falsePositives.size;
    const positives = label.countIn(new Set(this.keyFields.keys()));
    const [precision, recall] = [ratio(truePositives, flagged), ratio(truePositives, positives)];
    return { field: label.field, flagged, positives, truePositives, precision, recall };
  }
}
