/** `thetawatch/client`: the server's API for Node and browsers. Every name here is public for good. */
export { type Client, type ClientOptions, createClient } from "./client.ts";
export { ThetawatchError } from "./error.ts";
export type {
  Alert,
  AlertFilter,
  AlertPage,
  AlertQuery,
  EventPage,
  EventQuery,
  ScoredEvent,
  SeenType,
  Source,
  StoredEvent,
} from "./investigation-types.ts";
export type { Subscription } from "./subscription.ts";
export type { TableInfo, TablePage, TableRow } from "./table-types.ts";
export type {
  Backtest,
  BacktestRow,
  Comparison,
  Delta,
  Example,
  Explanation,
  FileOptions,
  LabelFigures,
  Match,
  Pattern,
  PatternInfo,
  PatternStats,
  PatternSummary,
  PatternVersion,
  Plan,
  Preview,
  Published,
  Reason,
  Score,
  Status,
  Update,
} from "./types.ts";
