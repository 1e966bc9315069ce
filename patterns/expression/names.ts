/** The words of the expression language, with how to use each. It imports nothing, so that an editor can bundle it. */

/** Never a name, unless it is in backticks or beside a dot. */
export const keywords: readonly string[] = ["and", "or", "not", "in", "between", "like", "is", "null", "true", "false"];

/** Keywords only where no name could stand. */
export const softKeywords: readonly string[] = ["case", "when", "then", "else", "end", "ilike", "escape", "distinct"];

export const functionUsages = {
  abs: "abs(x)",
  round: "round(x) or round(x, digits)",
  floor: "floor(x)",
  ceil: "ceil(x)",
  least: "least(x, y, ...)",
  greatest: "greatest(x, y, ...)",
  coalesce: "coalesce(x, y, ...)",
  lower: "lower(text)",
  upper: "upper(text)",
  length: "length(text)",
  hour: "hour(ts) or hour(ts, 'Europe/Paris')",
  weekday: "weekday(ts) or weekday(ts, 'Europe/Paris')",
  distance_km: "distance_km(lat1, lon1, lat2, lon2)",
  date: "date(ts) or date(ts, 'Europe/Paris')",
  sqrt: "sqrt(x)",
  ln: "ln(x)",
  log10: "log10(x)",
  exp: "exp(x)",
  pow: "pow(x, exponent)",
  if: "if(condition, x, y)",
  nullif: "nullif(x, y)",
  contains: "contains(text, part)",
  starts_with: "starts_with(text, part)",
  ends_with: "ends_with(text, part)",
  substr: "substr(text, from) or substr(text, from, length)",
  split_part: "split_part(text, separator, n)",
  concat: "concat(x, y, ...)",
  trim: "trim(text)",
  replace: "replace(text, old, new)",
  regexp_matches: "regexp_matches(text, 'expression')",
  regexp_extract: "regexp_extract(text, 'expression') or regexp_extract(text, 'expression', group)",
  in_network: "in_network(ip, '10.0.0.0/8', ...) or in_network(ip, @table)",
  has: "has(items, x)",
  any: "any(items, i -> i.price > 200)",
  all: "all(items, i -> i.price > 200)",
} as const;

export const aggregateUsages = {
  count: "count(step) or count(distinct step.field)",
  sum: "sum(step.field)",
  avg: "avg(step.field)",
  min: "min(step.field)",
  max: "max(step.field)",
  list: "list(step.field)",
  stddev: "stddev(step.field)",
  median: "median(step.field)",
  percentile: "percentile(step.field, 0.95)",
  first: "first(step.field)",
  last: "last(step.field)",
} as const;

export type QuantifierName = "any" | "all";
export type FunctionName = Exclude<keyof typeof functionUsages, QuantifierName>;
export type AggregateName = keyof typeof aggregateUsages;

export const functionNames: readonly string[] = Object.keys(functionUsages);
export const aggregateNames: readonly string[] = Object.keys(aggregateUsages);
