/** The server's types, fields, tables and tags, for completion. */
import { signal } from "@preact/signals";
import { useRequest } from "../parts/use-request.ts";
import { tags } from "../state/server.ts";
import type { KnownNames } from "./suggestions.ts";

/** The fields of each table take a request of their own. */
const mostTablesWithFields = 20;

export const knownNames = signal<KnownNames>({ types: [], tables: [], tags: [] });

/** Reads them anew when a view opens. What a cluster or the key does not give is just not offered. */
export function useKnownNames(): void {
  useRequest(async (client, signal) => {
    const [types, listed] = await Promise.all([
      client.types({ signal }).catch(() => []),
      client.listTables({ signal }).catch(() => []),
    ]);
    const withFields = listed.filter(({ key }) => key !== null).slice(0, mostTablesWithFields);
    const pages = await Promise.all(
      withFields.map(({ name }) => client.getTable(name, { limit: 20, signal }).catch(() => undefined)),
    );
    const tables = listed.map(({ name }) => ({
      name,
      fields: pages.find((page) => page?.name === name)?.fields ?? [],
    }));
    if (!signal.aborted) knownNames.value = { types, tables, tags: tags.value };
  }, []);
}
