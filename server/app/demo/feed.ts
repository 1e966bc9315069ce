/**
 * A simulated bank: honest customers, among whom the events of each example are planted in turn.
 * Keeps only counters. Every id and every planted identity is new, so no story meets another.
 */
import type { Event } from "../../../engine/query.ts";
import { compilePattern } from "../../../patterns/compile.ts";
import type { Example } from "../../../patterns/examples/index.ts";
import type { IdentifiedEvent } from "../../../runtime/events.ts";

const customers = 500_000;
const identities = ["account", "user", "from", "to", "order"];
/** A planted story is squeezed into this time, which is shorter than every example's window. */
const storyLength = 60_000;

export class Feed {
  private readonly random: () => number;
  private events = 0;
  private stories = 0;

  constructor(random: () => number = Math.random) {
    this.random = random;
  }

  /** A moment of ordinary business, in time order. */
  honest(ts: number): IdentifiedEvent[] {
    const customer = (): string => `c${Math.floor(this.random() * customers)}`;
    const amount = (most: number): number => Math.round(100 + this.random() ** 3 * most * 100) / 100;
    const order = `B-${this.events}`;
    const home = { city: "Lisbon", lat: 38.72, lon: -9.14 };
    const ok = this.random() > 0.05;
    const events: Event[] = [
      ...Array.from({ length: 4 }, customer).map((account) => {
        return { type: "payment", ts, account, card: `card-${account}`, amount: amount(350) };
      }),
      { type: "login", ts, user: customer(), ok, ip: this.address(this.events), ...home },
      { type: "transfer", ts, from: customer(), to: customer(), amount: amount(900) },
      { type: "deposit", ts, account: customer(), method: "cash", amount: amount(2000) },
      { type: "order", ts, order, total: amount(300) },
      { type: "order_paid", ts, order },
    ];
    return events.map((event) => ({ ...event, id: `e${++this.events}` }));
  }

  /** The example's events, ending at `now`, with people of their own. */
  story({ pattern, events }: Example, now: number): IdentifiedEvent[] {
    const story = ++this.stories;
    const end = events.at(-1)?.ts ?? now;
    const span = end - (events[0]?.ts ?? end);
    // A deadline passes only if the story takes its real time.
    const scale = compilePattern(pattern).hasDeadline ? 1 : Math.min(1, storyLength / span);
    return events.map((event) => {
      const renamed = identities.filter((name) => name in event).map((name) => [name, `${event[name]}-${story}`]);
      return {
        ...event,
        ...Object.fromEntries(renamed),
        ...(typeof event.ip === "string" && { ip: `${this.address(story)}:${event.ip.split(".").at(-1)}:0` }),
        id: `s${story}-${event.id}`,
        ts: now - Math.round((end - event.ts) * scale),
      };
    });
  }

  /** An address from the block that is set aside for documentation. */
  private address(number: number): string {
    return `2001:db8::${(number >>> 16).toString(16)}:${(number & 0xffff).toString(16)}`;
  }
}
