/** The routes' declarations -> an OpenAPI 3.1 document. */
import { z } from "zod";
import { patternJsonSchema } from "../../../patterns/schema.ts";
import { version } from "../../app/version.ts";
import { type Content, nothing, type Route } from "./route.ts";
import { problemSchema } from "./schemas.ts";

type Json = Record<string, unknown>;

const home = "#/components/schemas/";

function headersOf(headers: Readonly<Record<string, string>>): Json {
  const described = Object.entries(headers).map(([name, description]) => [
    name,
    { description, schema: { type: "string" } },
  ]);
  return Object.fromEntries(described);
}

/** Converts schemas one by one, and gathers the named ones that they use. */
class Converter {
  readonly named: Json = {};

  convert(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
    // Wrapped, because a named schema at the root would be written out instead of referred to.
    const { properties, $defs } = z.toJSONSchema(z.object({ root: schema }), { io: "input", unrepresentable: "any" });
    Object.assign(this.named, $defs);
    const root = properties?.root;
    return typeof root === "object" ? root : {};
  }

  content(content: Content): Json {
    return Object.fromEntries(
      Object.entries(content).map(([type, schema]) => [type, { schema: this.convert(schema) }]),
    );
  }

  parameters(place: "path" | "query" | "header", schema: z.ZodObject): Json[] {
    const { properties = {}, required = [] } = this.convert(schema);
    return Object.entries(properties).map(([name, property]) => {
      const { description, ...rest } = typeof property === "object" ? property : { description: undefined };
      return { name, in: place, required: required.includes(name), description, schema: rest };
    });
  }

  operation(route: Route): Json {
    const replies = Object.entries(route.replies).map(([status, { description, content, headers }]) => [
      status,
      { description, content: content && this.content(content), headers: headers && headersOf(headers) },
    ]);
    return {
      operationId: route.id,
      summary: route.summary,
      security: [route.scope ?? []].flat().map((scope) => ({ key: [scope] })),
      parameters: [
        ...this.parameters("path", route.params),
        ...this.parameters("query", route.query),
        ...this.parameters("header", route.headers ?? nothing),
      ],
      requestBody: route.body && { required: !route.body.optional, content: this.content(route.body.content) },
      responses: { ...Object.fromEntries(replies), default: { $ref: "#/components/responses/Problem" } },
    };
  }
}

export function describeApi(routes: readonly Route[]): Json {
  const converter = new Converter();
  const paths: Record<string, Json> = {};
  for (const route of routes) {
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: converter.operation(route) };
  }
  const refusal = {
    description: "A refusal.",
    content: converter.content({ "application/problem+json": problemSchema }),
  };
  const { $schema: _, $id: __, $defs, ...pattern } = patternJsonSchema();
  const document = {
    openapi: "3.1.0",
    info: { title: "thetawatch", version, license: { name: "MIT", identifier: "MIT" } },
    paths,
    components: {
      schemas: { ...converter.named, ...(typeof $defs === "object" ? $defs : {}), Pattern: pattern },
      responses: { Problem: refusal },
      securitySchemes: { key: { type: "http", scheme: "bearer" } },
    },
  };
  return JSON.parse(JSON.stringify(document).replaceAll('"#/$defs/', `"${home}`));
}
