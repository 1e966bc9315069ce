/** The reading end of one pattern's deltas, as of one commit. Keeps nothing, so a slow subscriber costs its cursor. */
import type { EventRef } from "../../../../runtime/events.ts";
import type { DeltaPage } from "../../backend.ts";
import type { View } from "../patterns/views.ts";
import { type KeyPrefix, prefixes } from "../store/format.ts";
import type { SealedRecord } from "../store/record.ts";
import type { Store } from "../store/store.ts";
import { type ChunkHeader, chunkOf, headerOf, placeIn, truncatedIn } from "./chunk.ts";
import { cursorExpired, cursorOf, isOfCluster, type Place, placeOf } from "./cursor.ts";

export class DeltaReader {
  private readonly prefix: KeyPrefix;

  constructor(
    private readonly store: Store,
    private readonly view: View,
  ) {
    this.prefix = prefixes.deltas.within(view.number);
  }

  /** A page ends where the version changes. */
  read(after: string | undefined, limit: number, maxBytes: number): DeltaPage {
    if (after !== undefined && isOfCluster(after)) throw cursorExpired(this.placeAt(0));
    const { end } = this.view;
    let place = after === undefined ? this.placeAt(0) : placeOf(after);
    let version: number | undefined;
    let shadow = false;
    const deltas: string[] = [];
    const truncated: EventRef[] = [];
    let room = maxBytes;

    for (const record of this.recordsAfter(place.position)) {
      const chunk = chunkOf(record);
      if (version === undefined) this.assertIn(chunk, place);
      else if (chunk.version !== version) break;
      version = chunk.version;
      shadow = chunk.shadow ?? false;
      let next = place.position - chunk.after.position;
      for (let entry = chunk.entries[next]; entry !== undefined && room > 0; entry = chunk.entries[++next]) {
        const event = truncatedIn(entry);
        if (limit === 0 || (!event && deltas.length === limit)) break;
        if (event) truncated.push(event);
        else deltas.push(entry);
        room -= entry.length;
      }
      place = placeIn(chunk, chunk.after.position + next);
      if (next < chunk.entries.length) break;
    }

    if (version === undefined && cursorOf(place) !== cursorOf(end)) throw cursorExpired(this.placeAt(0));
    if (version === undefined || deltas.length + truncated.length === 0) ({ version, shadow } = this.view);
    const more = place.position < end.position;
    return { version, shadow, deltas, truncated, cursor: cursorOf(place), more };
  }

  /** The first place that is kept, and is not before `position`. */
  placeAt(position: number): Place {
    for (const record of this.recordsAfter(position)) {
      const header = headerOf(record);
      return placeIn(header, Math.max(position, header.after.position));
    }
    return this.view.end;
  }

  private recordsAfter(position: number): Iterable<SealedRecord> {
    const last = this.view.end.position;
    return position < last ? this.store.records(this.prefix.range(position + 1, last + 1)) : [];
  }

  private assertIn(header: ChunkHeader, { epoch, position }: Place): void {
    if (position < header.after.position || placeIn(header, position).epoch !== epoch) {
      throw cursorExpired(this.placeAt(0));
    }
  }
}
