import type { Client, Example } from "thetawatch/client";
import { type Request, useRequest } from "../parts/use-request.ts";

export function useExamples(): Request<Example[]> {
  return useRequest((client, signal) => client.examples({ signal }), []);
}

export async function missingTablesOf(client: Client, { tables = {} }: Example): Promise<string[]> {
  const needed = Object.keys(tables);
  const existing = needed.length === 0 ? [] : await client.listTables();
  return needed.filter((name) => !existing.some((table) => table.name === name));
}

/** With the example's own few rows. A table that exists is left as it is. */
export async function createTablesOf(client: Client, example: Example): Promise<void> {
  const missing = await missingTablesOf(client, example);
  for (const [name, { key, rows }] of Object.entries(example.tables ?? {})) {
    if (missing.includes(name)) await client.putTable(name, rows, { key });
  }
}
