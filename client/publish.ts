/** Publishing that is safe to repeat: every event has its id before the first attempt, and the server ignores repeats. */
import { type Endpoint, requestJson } from "./http.ts";
import type { Abortable, EventOptions, Published } from "./types.ts";
import { Wakeup } from "./wakeup.ts";

const batchEvents = 1000;
const batchCharacters = 1 << 20;
const mostWarnings = 100;

export interface PublishOptions extends EventOptions, Abortable {
  /** Adds the deltas that these events caused to the reply. */
  readonly returnDeltas?: boolean;
  /** Adds each event's score to the reply. Not together with `returnDeltas`. */
  readonly returnScores?: boolean;
}

export interface PublishAllOptions extends EventOptions, Abortable {
  /** The most events in one request. Default 1,000. */
  readonly batchSize?: number;
  /** Called when a batch is stored. */
  readonly onBatch?: (reply: Published) => void;
}

/** The JSON text of some events, fixed when they are added. */
class Batch {
  readonly texts: string[] = [];
  characters = 0;
  /** False if the server will make an id, so that a repeat would count twice. */
  identified = true;

  /** Where `idField` is named the ids are the caller's business, and none is written there. */
  add(given: object, idField: string | undefined): void {
    if (typeof given !== "object" || given === null) throw new TypeError(`An event is an object, not ${String(given)}`);
    const event: object = "toJSON" in given && typeof given.toJSON === "function" ? given.toJSON() : given;
    let sent = event;
    if (!hasValue(event, idField ?? "id")) {
      if (idField === undefined && !Array.isArray(event)) sent = { ...event, id: nextId() };
      else this.identified = false;
    }
    const text = jsonOf(sent);
    this.texts.push(text);
    this.characters += text.length;
  }
}

/** A replacer slows every value down, so it is used only after a BigInt has made the plain way throw. */
function jsonOf(event: object): string {
  try {
    return JSON.stringify(event);
  } catch {
    return JSON.stringify(event, (_, value: unknown) => (typeof value === "bigint" ? String(value) : value));
  }
}

/** The server finds a field in any letter case, if it is missing under its exact name. */
function hasValue(event: object, field: string): boolean {
  const name = Object.hasOwn(event, field)
    ? field
    : Object.keys(event).find((key) => key.trim().toLowerCase() === field.toLowerCase());
  return name !== undefined && (Reflect.get(event, name) ?? "") !== "";
}

let idPrefix: string | undefined;
let idsMade = 0;

/** Not `randomUUID`: browsers withhold it from pages served over plain HTTP. */
function nextId(): string {
  idPrefix ??= Array.from(crypto.getRandomValues(new Uint32Array(3)), (part) => part.toString(36)).join("");
  return `${idPrefix}-${(idsMade++).toString(36)}`;
}

function send(
  endpoint: Endpoint,
  batch: Batch,
  { signal, returnDeltas, returnScores, ...query }: PublishOptions,
): Promise<Published> {
  if (returnDeltas && returnScores) throw new TypeError("Ask for returnDeltas or for returnScores, not for both");
  return requestJson(endpoint, {
    method: "POST",
    path: ["events"],
    query: { ...query, return: returnDeltas ? "deltas" : returnScores ? "scores" : undefined },
    body: `[${batch.texts.join(",")}]`,
    once: !batch.identified,
    signal,
  });
}

export async function publish(endpoint: Endpoint, events: object, options: PublishOptions): Promise<Published> {
  const batch = new Batch();
  for (const event of Array.isArray(events) ? events : [events]) batch.add(event, options.id);
  return send(endpoint, batch, options);
}

/**
 * One request is in flight, which keeps the order, while the next batch fills. So a lone event leaves at once, a
 * busy source makes full batches, and at most two batches are held.
 */
export async function publishAll(
  endpoint: Endpoint,
  events: Iterable<object> | AsyncIterable<object>,
  { batchSize = batchEvents, onBatch, ...options }: PublishAllOptions,
): Promise<Published> {
  if (!(batchSize >= 1)) throw new RangeError(`batchSize must be at least 1, not ${batchSize}`);
  const totals = { accepted: 0, duplicates: 0, late: 0 };
  const warnings = new Set<string>();
  for await (const batch of batchesOf(events, batchSize, options)) {
    const reply = await send(endpoint, batch, options);
    totals.accepted += reply.accepted;
    totals.duplicates += reply.duplicates;
    totals.late += reply.late;
    for (const warning of reply.warnings) if (warnings.size < mostWarnings) warnings.add(warning);
    onBatch?.(reply);
  }
  return { ...totals, warnings: [...warnings] };
}

/** If the source throws, the events that it gave before are yielded first. */
async function* batchesOf(
  events: Iterable<object> | AsyncIterable<object>,
  batchSize: number,
  { id, signal }: PublishOptions,
): AsyncGenerator<Batch, void> {
  const changed = new Wakeup();
  const notify = (): void => changed.notify();
  let filling = new Batch();
  let ended = false;
  const isFull = (): boolean => filling.texts.length >= batchSize || filling.characters >= batchCharacters;

  const fill = async (): Promise<void> => {
    for await (const event of events) {
      filling.add(event, id);
      notify();
      while (isFull() && !ended) await changed.wait();
      if (ended) return;
    }
  };
  const end = (): void => {
    ended = true;
    notify();
  };
  const filled = fill();
  filled.then(end, end);
  signal?.addEventListener("abort", notify);

  try {
    while (!ended || filling.texts.length > 0) {
      signal?.throwIfAborted();
      if (filling.texts.length === 0) {
        await changed.wait();
        // Whatever else the source has ready joins the first event.
        await new Promise((resolve) => setTimeout(resolve));
        continue;
      }
      const batch = filling;
      filling = new Batch();
      notify();
      yield batch;
    }
    await filled;
  } finally {
    signal?.removeEventListener("abort", notify);
    end();
  }
}
