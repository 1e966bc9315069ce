/** Events and matches a second, from a pattern's running totals. Keeps one minute of points. */

export const spanMs = 60_000;

export interface Totals {
  readonly events: number;
  readonly matches: number;
}

export interface Rates {
  readonly last: Totals & { readonly at: number };
  readonly points: readonly (Totals & { readonly at: number })[];
}

export function withSample(rates: Rates | undefined, { events, matches }: Totals, at: number): Rates {
  const last = { events, matches, at };
  if (rates === undefined) return { last, points: [] };
  const points = rates.points.filter((point) => point.at > at - spanMs);
  const seconds = (at - rates.last.at) / 1000;
  const gained = { events: events - rates.last.events, matches: matches - rates.last.matches };
  // Totals start again when a rule is deleted and registered anew, and that is no rate.
  if (seconds > 0 && gained.events >= 0 && gained.matches >= 0) {
    points.push({ at, events: gained.events / seconds, matches: gained.matches / seconds });
  }
  return { last, points };
}

/** The mean of the last few seconds, which is steady enough to read. */
export function currentRate(rates: Rates | undefined, of: keyof Totals): number | undefined {
  const recent = rates?.points.slice(-5) ?? [];
  return recent.length === 0 ? undefined : recent.reduce((sum, point) => sum + point[of], 0) / recent.length;
}
