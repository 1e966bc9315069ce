/** The routes that change and show tables. */
import { z } from "zod";
import { quote } from "../../../patterns/errors.ts";
import { isRecord } from "../../../patterns/expression/lookup.ts";
import { type Fields, rowWithKey, type TableInfo } from "../../../runtime/tables/index.ts";
import type { Services } from "../../app/services.ts";
import type { Backend } from "../../backends/backend.ts";
import { finishInSlices } from "../../capacity/slices.ts";
import { Problem } from "../../errors/problem.ts";
import { readTable, tableOptionsSchema } from "../../ingest/index.ts";
import { tableName, wholeNumber } from "../check.ts";
import { decodeInTurn, jsonOf } from "./body.ts";
import { sendList } from "./long-list.ts";
import { beginPull } from "./pull.ts";
import { type Call, json, nothing, route } from "./route.ts";
import { component, fileContent, rowSchema, texts } from "./schemas.ts";

const defaultRows = 1000;
const mostRows = 10_000;
const mostFieldNames = 1000;

const named = z.object({ name: tableName });
const rowNamed = named.extend({ key: z.string().min(1) });
const keySchema = z.union([z.string(), z.number(), z.boolean()]);
const tableRowSchema = component(
  "TableRow",
  z.object({ key: keySchema, fields: rowSchema.describe("The row as it was sent. Empty for a bare key.") }),
);
const tableSchema = component(
  "Table",
  z.object({
    name: z.string(),
    key: z.string().nullable().describe("The field that holds each row's key. Null for a table of bare keys."),
    size: z.int().describe("How many rows it has."),
    bytes: z.number().describe("About how much memory it takes, with the old rows that kept events still see."),
    patterns: texts.describe("The patterns that name it."),
  }),
);

const reading = { method: "GET", scope: ["subscribe", "tables"] } as const;
const oneRow = { path: "/v1/tables/{name}/rows/{key}", params: rowNamed, query: nothing } as const;
const stored = json(tableSchema.extend({ warnings: texts }));

/** Returns the function that describes a table. */
async function describer(backend: Backend): Promise<(info: TableInfo) => z.output<typeof tableSchema>> {
  const users = (await backend.currentPatterns()).filter(({ compiled }) => compiled.tables.length > 0);
  return ({ name, keyField, rows, bytes, oldBytes }) => ({
    name,
    key: keyField ?? null,
    size: rows,
    bytes: bytes + oldBytes,
    patterns: users.filter(({ compiled }) => compiled.tables.includes(name)).map((pattern) => pattern.name),
  });
}

function rowNotFound({ name, key }: z.output<typeof rowNamed>): Problem {
  return new Problem(404, "row_not_found", `The table ${quote(name)} has no row with the key ${quote(key)}.`);
}

/** Undefined for a bare key. */
function fieldsOf({ body, request }: Call<unknown, unknown>, { config }: Services): Fields | undefined {
  if (body.length === 0) return undefined;
  const fields = jsonOf(body, request.raw, config.maxEventDepth);
  if (isRecord(fields)) return fields;
  throw new Problem(400, "invalid_table", "A row is a JSON object. For a key with no fields, send no body.");
}

export const tableRoutes = [
  route({
    ...reading,
    id: "listTables",
    path: "/v1/tables",
    summary: "List the tables",
    params: nothing,
    query: nothing,
    replies: { 200: { description: "All tables.", content: json(z.object({ tables: z.array(tableSchema) })) } },
    async handle(_, { backend }) {
      const [tables, describe] = await Promise.all([backend.tables(), describer(backend)]);
      return { tables: tables.list().map(describe) };
    },
  }),

  route({
    id: "putTable",
    method: "PUT",
    path: "/v1/tables/{name}",
    summary: "Make or replace a table, all at once",
    scope: "tables",
    params: named,
    query: z.strictObject(tableOptionsSchema.shape),
    body: {
      content: { ...json(z.array(z.union([rowSchema, keySchema]))), "text/plain": z.string(), ...fileContent },
      limit: "maxBodyBytes",
      advice: "A table comes in one request. Leave out the fields that no pattern reads, or raise the limit.",
    },
    replies: { 200: { description: "Replaced.", content: stored }, 201: { description: "Made.", content: stored } },
    handle: (call, services) =>
      decodeInTurn(call, services, async (labels) => {
        const { backend, config, ingestLimits } = services;
        const { name } = call.params;
        const limits = { ...ingestLimits, maxTableBytes: config.maxTableBytes };
        const { content, warnings } = await readTable(call.body, labels, call.query, limits);
        const { created } = await backend.putTable(name, content);
        const [tables, describe] = await Promise.all([backend.tables(), describer(backend)]);
        if (created) call.reply.code(201).header("location", `/v1/tables/${name}`);
        return { ...describe(tables.existing(name).info()), warnings };
      }),
  }),

  route({
    ...reading,
    id: "getTable",
    path: "/v1/tables/{name}",
    summary: "Show a table, and a page of its rows",
    params: named,
    query: z.strictObject({
      search: z.string().optional().describe("Only rows whose key contains this text, in any letter case."),
      after: wholeNumber.describe("The cursor of the page before."),
      limit: wholeNumber.describe(
        `At most this many rows; ${defaultRows} by default, and never more than ${mostRows}.`,
      ),
    }),
    replies: {
      200: {
        description: "`fields` names the fields of this page's rows.",
        content: json(
          tableSchema.extend({ fields: texts, cursor: z.string(), more: z.boolean(), rows: z.array(tableRowSchema) }),
        ),
      },
    },
    async handle(call, services) {
      const { search, after, limit = defaultRows } = call.query;
      const signal = beginPull(call, services);
      const [tables, describe] = await Promise.all([services.backend.tables(), describer(services.backend)]);
      const table = tables.existing(call.params.name);
      const paging = table.page({ search, after, limit: Math.min(limit, mostRows) });
      const { rows, cursor, more } = await finishInSlices(paging, signal);
      const fields = [...new Set(rows.flatMap((row) => Object.keys(row.fields)))].slice(0, mostFieldNames);
      return sendList(call, services, "rows", rows, { ...describe(table.info()), fields, cursor: `${cursor}`, more });
    },
  }),

  route({
    id: "deleteTable",
    method: "DELETE",
    path: "/v1/tables/{name}",
    summary: "Delete a table that no pattern names",
    scope: "tables",
    params: named,
    query: nothing,
    replies: { 204: { description: "Deleted." } },
    async handle({ params, reply }, { backend }) {
      await backend.deleteTable(params.name);
      reply.code(204);
    },
  }),

  route({
    ...oneRow,
    id: "putRow",
    method: "PUT",
    summary: "Add or replace one row",
    scope: "tables",
    body: { content: json(rowSchema), limit: "maxEventBytes", optional: true },
    replies: {
      200: { description: "Replaced.", content: json(tableRowSchema) },
      201: { description: "Added.", content: json(tableRowSchema) },
    },
    handle: (call, services) =>
      decodeInTurn(call, services, async () => {
        const { name, key } = call.params;
        const { keyField } = (await services.backend.tables()).existing(name).info();
        const row = rowWithKey(key, fieldsOf(call, services), keyField);
        const { existed } = await services.backend.changeRow(name, row);
        call.reply.code(existed ? 200 : 201);
        return row;
      }),
  }),

  route({
    ...oneRow,
    ...reading,
    id: "getRow",
    summary: "Show one row",
    replies: { 200: { description: "The row.", content: json(tableRowSchema) } },
    async handle({ params }, { backend }) {
      const row = (await backend.tables()).existing(params.name).row(params.key);
      if (row === undefined) throw rowNotFound(params);
      return row;
    },
  }),

  route({
    ...oneRow,
    id: "deleteRow",
    method: "DELETE",
    summary: "Remove one row",
    scope: "tables",
    replies: { 204: { description: "Removed." } },
    async handle({ params, reply }, { backend }) {
      const { existed } = await backend.changeRow(params.name, { key: params.key, fields: undefined });
      if (!existed) throw rowNotFound(params);
      reply.code(204);
    },
  }),
];
