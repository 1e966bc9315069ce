/** The package's main export. Whatever is named here must keep working in every later release. */
export type { Event } from "../engine/query.ts";
export { createMatcher, type Matcher, type MatcherOptions } from "./matcher.ts";
export type { Pattern } from "./schema.ts";
