/** Sends prepared events to the backend and writes the answer, for HTTP and WebSocket alike. */
import type { Services } from "../app/services.ts";
import type { Published, ScoreText } from "../backends/backend.ts";
import { inOrderSent, type Prepared } from "../ingest/index.ts";
import { scoreMembers } from "./replies.ts";

interface PublishRequest {
  /** Its size after decompression. */
  readonly bytes: number;
  readonly wanted: "deltas" | "scores" | undefined;
  /** When it arrived, from `performance.now()`. */
  readonly began: number;
}

const repeatsWarning =
  'The request has duplicates, and "deltas" leaves out what they changed when they were first sent. So no deltas does ' +
  "not mean no match. Read the pattern's /deltas or /matches, or ask for scores, which a retry gets again.";

function scoreEntries(scores: readonly ScoreText[], { events, positions }: Prepared): string {
  const entries = events.map(
    ({ type, id }, at) => `{"type":${JSON.stringify(type)},"id":${JSON.stringify(id)},${scoreMembers(scores[at])}}`,
  );
  return inOrderSent(entries, positions).join(",");
}

export function publishedMembers(published: Published, prepared: Prepared): string {
  const { accepted, duplicates, late, warnings, deltas, truncated = [], scores } = published;
  const all = [...prepared.warnings, ...warnings];
  if (deltas && duplicates > 0) all.push(repeatsWarning);
  const said = all.length === 0 ? "[]" : JSON.stringify(all);
  const counts = `"accepted":${accepted},"duplicates":${duplicates},"late":${late},"warnings":${said}`;
  if (scores) return `${counts},"scores":[${scoreEntries(scores, prepared)}]`;
  return deltas ? `${counts},"deltas":[${deltas.join(",")}],"truncated":${JSON.stringify(truncated)}` : counts;
}

/** The backend is called before this returns, so calls keep their order. Resolves to the inside of the answer. */
export async function publishPrepared(
  prepared: Prepared,
  { bytes, wanted, began }: PublishRequest,
  { backend, metrics }: Services,
): Promise<string> {
  const { events, json } = prepared;
  const returned = { returnDeltas: wanted === "deltas", returnScores: wanted === "scores" };
  const published = await backend.publish(events, { bytes, json, ...returned });
  metrics.published(published, began);
  return publishedMembers(published, prepared);
}
