/** `thetawatch/client`: the server's API for Node and browsers. Every name here is public for good. */
export { type Client, type ClientOptions, createClient } from "./client.ts";
export { ThetawatchError } from "./error.ts";
export type { Subscription } from "./subscription.ts";
export type {
  Backtest,
  Delta,
  Example,
  Explanation,
  FileOptions,
  Match,
  Pattern,
  PatternInfo,
  Plan,
  Published,
  Update,
} from "./types.ts";
