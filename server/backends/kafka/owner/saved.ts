/** A partition's state as a checkpoint holds it, and the records that it is cut into. Part of the stored format. */
import { z } from "zod";
import type { Kept } from "../../../../runtime/output.ts";
import {
  alertSchema,
  exclusionSchema,
  patternStateSchema,
  runtimeStateSchema,
  type SavedAlert,
} from "../../../../runtime/saved-state.ts";
import { decode, encode } from "../format.ts";
import { entrySchema, eventSchema } from "../records.ts";
import { correctionSchema } from "./corrections.ts";
import { laneStartsSchema, type SavedScore, savedScoreSchema } from "./scores.ts";

/** All but the long lists. What has a default is not in format 1. */
const headerSchema = z.object({
  entries: z.array(entrySchema),
  damaged: z.array(z.tuple([z.string(), z.number()])),
  lanes: z.array(z.object({ name: z.string(), state: runtimeStateSchema, patterns: z.array(patternStateSchema) })),
  tableRevision: z.number().default(0),
  corrections: z.array(correctionSchema).default([]),
  starts: z.array(laneStartsSchema).default([]),
});

export interface Saved {
  readonly header: z.infer<typeof headerSchema>;
  /** By lane. */
  readonly kept: ReadonlyMap<string, Iterable<Kept>>;
  /** By pattern. */
  readonly alerts: ReadonlyMap<string, readonly SavedAlert[]>;
  readonly scores: readonly SavedScore[];
}

const keptSchema = z.array(z.tuple([z.number(), eventSchema, exclusionSchema.optional()]));

/** Format 1 has the header's lists as pieces of their own. Format 2 has its JSON text, in as many pieces as it needs. */
const pieceSchema = z.object({
  id: z.string(),
  kind: z.enum(["entries", "damaged", "lanes", "header", "kept", "alerts", "scores"]),
  of: z.string(),
  items: z.custom<unknown[]>(Array.isArray),
});
type PieceHead = Omit<z.infer<typeof pieceSchema>, "items">;

const itemsPerPiece = 4096;
/** In UTF-16 code units, each of which takes at most six bytes as JSON. */
const headerPieceLength = 16 * 1024;

function* halved(head: PieceHead, items: readonly unknown[], maxBytes: number): Generator<Buffer> {
  const value = encode({ ...head, items });
  if (value.length <= maxBytes || items.length === 1) yield value;
  else {
    yield* halved(head, items.slice(0, items.length >> 1), maxBytes);
    yield* halved(head, items.slice(items.length >> 1), maxBytes);
  }
}

function* piecesOfList(head: PieceHead, items: Iterable<unknown>, maxBytes: number): Generator<Buffer> {
  const batch: unknown[] = [];
  for (const item of items) if (batch.push(item) === itemsPerPiece) yield* halved(head, batch.splice(0), maxBytes);
  if (batch.length > 0) yield* halved(head, batch, maxBytes);
}

function* slicesOf(text: string): Generator<string> {
  for (let at = 0; at < text.length; at += headerPieceLength) yield text.slice(at, at + headerPieceLength);
}

function* rowsOf(kept: Iterable<Kept>): Generator<unknown[]> {
  for (const { arrival, event, exclusion } of kept) yield exclusion ? [arrival, event, exclusion] : [arrival, event];
}

/** Lazy. Only a piece with a single item is larger than `maxBytes`. */
export function* piecesOf(id: string, { header, kept, alerts, scores }: Saved, maxBytes: number): Generator<Buffer> {
  yield* piecesOfList({ id, kind: "header", of: "" }, slicesOf(JSON.stringify(header)), maxBytes);
  for (const [of, items] of alerts) yield* piecesOfList({ id, kind: "alerts", of }, items, maxBytes);
  yield* piecesOfList({ id, kind: "scores", of: "" }, scores, maxBytes);
  for (const [of, items] of kept) yield* piecesOfList({ id, kind: "kept", of }, rowsOf(items), maxBytes);
}

function checked<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const [issue] = error.issues;
  throw new Error(`the checkpoint is damaged in its ${what}, at ${issue?.path.join(".")}: ${issue?.message}`);
}

function addTo<Item>(lists: Map<string, Item[]>, name: string, items: Item[]): void {
  if (!lists.get(name)?.push(...items)) lists.set(name, items);
}

/** Puts one checkpoint together from its pieces, and checks them. */
export class PieceReader {
  /** How many pieces of this checkpoint it was given. */
  count = 0;
  private readonly headerParts = new Map<string, unknown[]>();
  private readonly kept = new Map<string, Kept[]>();
  private readonly alerts = new Map<string, SavedAlert[]>();
  private readonly scores: SavedScore[] = [];

  constructor(private readonly id: string) {}

  /** Skips a piece of another checkpoint. */
  add(value: Buffer | string | null): void {
    const piece = decode(pieceSchema, value);
    if (piece?.id !== this.id) return;
    this.count++;
    const { kind, of, items } = piece;
    if (kind === "alerts") addTo(this.alerts, of, checked(z.array(alertSchema), items, "alerts"));
    else if (kind === "scores") this.scores.push(...checked(z.array(savedScoreSchema), items, "scores"));
    else if (kind === "kept") {
      const rows = checked(keptSchema, items, "events");
      addTo(
        this.kept,
        of,
        rows.map(([arrival, event, exclusion]) => ({ arrival, event, exclusion })),
      );
    } else addTo(this.headerParts, kind, items);
  }

  saved(): Saved {
    const { headerParts, kept, alerts, scores } = this;
    const text = headerParts.get("header")?.join("");
    const header = text
      ? JSON.parse(text)
      : { entries: [], damaged: [], lanes: [], ...Object.fromEntries(headerParts) };
    return { header: checked(headerSchema, header, "header"), kept, alerts, scores };
  }
}
