/**
 * The loops of the rule book by hand. Each reads one key's history, of `width` numbers an event,
 * from its end back to the time `after`. An event's numbers begin with its time, its amount and a bit for each filter.
 */
const amountAt = 1;
const bitsAt = 2;
const earthKm = 6371.0088;
const radians = Math.PI / 180;

/** Amounts are whole cents, so a comparison that is moved by half a cent is exact in spite of rounding. */
export const halfCent = 0.005;

type History = readonly number[];

function count(history: History, width: number, after: number, bit: number, end = history.length): number {
  let found = 0;
  for (let n = end - width; n >= 0 && (history[n] ?? 0) > after; n -= width) {
    if ((history[n + bitsAt] ?? 0) & bit) found++;
  }
  return found;
}

function sum(history: History, width: number, after: number, bit: number): number {
  let total = 0;
  for (let n = history.length - width; n >= 0 && (history[n] ?? 0) > after; n -= width) {
    if ((history[n + bitsAt] ?? 0) & bit) total += history[n + amountAt] ?? 0;
  }
  return total;
}

function max(history: History, width: number, after: number, bit: number): number {
  let most = 0;
  for (let n = history.length - width; n >= 0 && (history[n] ?? 0) > after; n -= width) {
    if ((history[n + bitsAt] ?? 0) & bit) most = Math.max(most, history[n + amountAt] ?? 0);
  }
  return most;
}

function distinct(history: History, width: number, after: number, column: number): number {
  const seen: number[] = [];
  for (let n = history.length - width; n >= 0 && (history[n] ?? 0) > after; n -= width) {
    const value = history[n + column] ?? 0;
    if (value !== seen[0] && !seen.includes(value)) seen.push(value);
  }
  return seen.length;
}

function rising(history: History, width: number, after: number, amount: number, first: number, second: number): number {
  let pairs = 0;
  for (let b = history.length - width; b >= 0 && (history[b] ?? 0) > after; b -= width) {
    const middle = history[b + amountAt] ?? 0;
    if (amount <= second * middle + halfCent) continue;
    for (let a = b - width; a >= 0 && (history[a] ?? 0) > after; a -= width) {
      if (middle > first * (history[a + amountAt] ?? 0) + halfCent) pairs++;
    }
  }
  return pairs;
}

function takeovers(history: History, width: number, after: number, failed: number, least: number): number {
  let entries = 0;
  for (let n = history.length - width; n >= 0 && (history[n] ?? 0) > after; n -= width) {
    if (!((history[n + bitsAt] ?? 0) & failed) && count(history, width, after, failed, n) >= least) entries++;
  }
  return entries;
}

/** From the last event, whose latitude and longitude begin at `column`. */
function travelled(history: History, width: number, after: number, column: number, lat: number, lon: number): number {
  const n = history.length - width;
  if (n < 0 || (history[n] ?? 0) <= after) return 0;
  const [lastLat, lastLon] = [history[n + column] ?? 0, history[n + column + 1] ?? 0];
  const across = Math.cos(lastLat * radians) * Math.cos(lat * radians) * Math.sin(((lon - lastLon) * radians) / 2) ** 2;
  return 2 * earthKm * Math.asin(Math.sqrt(Math.sin(((lat - lastLat) * radians) / 2) ** 2 + across));
}

export const scans = { count, sum, max, distinct, rising, takeovers, travelled };
