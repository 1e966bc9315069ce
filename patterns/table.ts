/** A table as expressions read it. `arrival` is that of the event which looks: it sees the table as it stood then. */
import type { Key } from "../engine/query.ts";

export interface TableReader {
  /** The fields of the row whose key has this `keyOf`: empty for a bare key, and undefined if there is no such row. */
  row(key: Key, arrival: number): Readonly<Record<string, unknown>> | undefined;
  /** Whether some key, read as an address or a CIDR range, holds the address. Null if the text is no address. */
  holdsAddress(address: string, arrival: number): boolean | null;
}
