/** The package's main export. Whatever is named here must keep working in every later release. */
export type { Event } from "../engine/query.ts";
export type { Pattern } from "../patterns/schema.ts";
export {
  createMatcher,
  createRulebook,
  type Matcher,
  type MatcherOptions,
  type Rulebook,
  type RulebookOptions,
} from "./library.ts";
