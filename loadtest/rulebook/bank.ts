/**
 * A simulated bank: payments, logins and transfers as a card processor would send them, about 300 bytes each.
 * Seeded and lazy, so that a stream of any length costs no memory. Customers differ widely in how active they are.
 */
import { choices } from "./random.ts";

export const bankStart = Date.UTC(2025, 0, 1);
const dayMs = 86_400_000;
const countries = ["US", "US", "US", "GB", "GB", "DE", "FR", "ES", "BR", "IN", "NG", "SG"];
const categories = [5411, 5411, 5411, 5812, 5812, 5541, 5912, 5311, 5999, 4111, 4814, 5732, 5944, 4829, 6051, 7995];
const channels = ["chip", "chip", "contactless", "contactless", "web", "app"];

type Origin = { device: string; ip: string; country: string };
type Customer = Origin & { account: string };
type Payment = Customer & {
  type: "payment";
  card: string;
  merchant: string;
  mcc: number;
  amount: number;
  currency: string;
  channel: string;
  status: string;
  lat: number;
  lon: number;
};
type Login = Customer & { type: "login"; ok: boolean };
type Transfer = Customer & { type: "transfer"; payee: string; amount: number };
type Activity = Payment | Login | Transfer;

export type BankEvent = Activity & { id: string; ts: number };
export type BankPayment = Extract<BankEvent, { type: "payment" }>;
export type BankType = BankEvent["type"];

export interface BankOptions {
  /** The number of events in `days`. A customer has about one a day. */
  readonly count: number;
  readonly days?: number;
  readonly seed?: number;
  /** Further events after those, of the same customers and at the same pace. */
  readonly extra?: number;
}

const mix = (n: number, salt: number): number =>
  (Math.imul(Math.imul(n + salt, 0x9e3779b1) ^ (n >>> 7), 0x85ebca6b) >>> 4) & 0xfffffff;
const hex = (n: number): string => n.toString(16).padStart(7, "0");

function address(who: number): string {
  const n = mix(who, 3);
  return `10.${(n >> 16) & 255}.${(n >> 8) & 255}.${n & 255}`;
}

function usual(who: number): Customer {
  const country = countries[mix(who, 1) % countries.length] ?? "";
  return { account: `acct_${hex(mix(who, 0))}${who}`, device: `dev_${hex(mix(who, 2))}`, ip: address(who), country };
}

/** Events in time order. About one in 200 belongs to a planted attack. */
export function* bank({ count, days = 30, seed = 1, extra = 0 }: BankOptions): Generator<BankEvent> {
  const { next, below, pick } = choices(seed);
  const customers = Math.max(50, Math.round(count / days));
  const merchants = Math.max(20, Math.round(customers / 10));

  function stranger(): Origin {
    const who = customers + below(1e6);
    return { device: `dev_${hex(mix(who, 2))}`, ip: address(who), country: pick(countries) };
  }

  function payment(who: number, overrides?: Partial<Payment>): Payment {
    const merchant = next() < 0.8 ? mix(who, 10 + below(6)) % merchants : Math.floor(next() ** 3 * merchants);
    const customer = usual(who);
    const place = countries.indexOf(overrides?.country ?? customer.country);
    return {
      type: "payment",
      ...customer,
      card: `card_${hex(mix(who, 4))}${who}`,
      merchant: `mer_${hex(mix(merchant, 5))}`,
      mcc: categories[mix(merchant, 6) % categories.length] ?? 0,
      amount: Math.round(Math.exp(3.3 + (next() + next() + next() + next() - 2) * 1.9) * 100) / 100,
      currency: "USD",
      channel: pick(channels),
      status: next() < 0.04 ? "declined" : "approved",
      lat: place * 9 - 40 + (mix(who, 7) % 1000) / 1000,
      lon: place * 25 - 130 + (mix(who, 8) % 1000) / 1000,
      ...overrides,
    };
  }

  function login(who: number, overrides?: Partial<Login>): Login {
    return { type: "login", ...usual(who), ok: next() > 0.06, ...overrides };
  }

  function transfer(who: number, overrides?: Partial<Transfer>): Transfer {
    const payee = usual(next() < 0.9 ? mix(who, 20 + below(3)) % customers : below(customers)).account;
    return { type: "transfer", ...usual(who), payee, amount: Math.round(Math.exp(3 + next() * 4.5)), ...overrides };
  }

  function attack(): Activity[] {
    const [who, from] = [below(customers), stranger()];
    const several = (length: number, make: () => Activity): Activity[] => Array.from({ length }, make);
    const cardTesting = (): Activity[] => [
      ...several(2 + below(5), () => payment(who, { ...from, amount: 1 + below(3), channel: "web" })),
      payment(who, { ...from, amount: 600 + below(3000) }),
    ];
    const takeover = (): Activity[] => [
      ...several(3 + below(6), () => login(who, { ...from, ok: false })),
      login(who, { ...from, ok: true }),
      transfer(who, { ...from, amount: 2000 + below(7000), payee: usual(below(customers)).account }),
    ];
    const stolenCards = (): Activity[] =>
      several(4 + below(10), () =>
        payment(below(customers), { ...from, status: next() < 0.7 ? "declined" : "approved" }),
      );
    const structuring = (): Activity[] => several(3 + below(3), () => transfer(who, { amount: 9000 + below(999) }));
    return pick([cardTesting, takeover, stolenCards, structuring])();
  }

  const attacks: Activity[] = [];
  for (let n = 0; n < count + extra; n++) {
    if (next() < 0.0007) attacks.push(...attack());
    const [who, kind] = [Math.floor(next() ** 1.5 * customers), next()];
    const activity = attacks.shift() ?? (kind < 0.75 ? payment(who) : kind < 0.95 ? login(who) : transfer(who));
    const id = `evt_${hex(mix(n, seed))}${hex(below(2 ** 28))}${hex(n)}`;
    yield Object.assign({ type: activity.type, id, ts: bankStart + Math.floor((n * days * dayMs) / count) }, activity);
  }
}

export const busyCard = "card_busy";
export const busyAddress = "192.0.2.1";

/** Moves two payments in fifteen, which is a tenth of all events, to one card and one address. */
export function* withBusyKey(events: Iterable<BankEvent>): Generator<BankEvent> {
  let payments = 0;
  for (const event of events) {
    yield event.type === "payment" && (payments++ * 2) % 15 < 2 ? { ...event, card: busyCard, ip: busyAddress } : event;
  }
}

export function* inBatches<Item>(items: Iterable<Item>, size: number): Generator<Item[]> {
  let batch: Item[] = [];
  for (const item of items) {
    batch.push(item);
    if (batch.length < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
