/**
 * Ready patterns, each with a few events. `matches/` holds what those give, with each whole event named by its id.
 * Those that need a table are in `with-tables/`, so that this folder can be registered as it is.
 */
import type { Event, Row } from "../../engine/query.ts";
import { type Pattern, patternSchema } from "../schema.ts";
import accountTakeover from "./account-takeover.json" with { type: "json" };
import cardTesting from "./card-testing.json" with { type: "json" };
import dailyLimit from "./daily-limit.json" with { type: "json" };
import escalatingAmounts from "./escalating-amounts.json" with { type: "json" };
import accountTakeoverEvents from "./events/account-takeover.json" with { type: "json" };
import cardTestingEvents from "./events/card-testing.json" with { type: "json" };
import dailyLimitEvents from "./events/daily-limit.json" with { type: "json" };
import escalatingAmountsEvents from "./events/escalating-amounts.json" with { type: "json" };
import fanInEvents from "./events/fan-in.json" with { type: "json" };
import impossibleTravelEvents from "./events/impossible-travel.json" with { type: "json" };
import newPayeeEvents from "./events/new-payee.json" with { type: "json" };
import orderedNotPaidEvents from "./events/ordered-not-paid.json" with { type: "json" };
import passThroughEvents from "./events/pass-through.json" with { type: "json" };
import passwordSprayingEvents from "./events/password-spraying.json" with { type: "json" };
import ringEvents from "./events/ring.json" with { type: "json" };
import structuringEvents from "./events/structuring.json" with { type: "json" };
import unusualAmountEvents from "./events/unusual-amount.json" with { type: "json" };
import velocityAmountEvents from "./events/velocity-amount.json" with { type: "json" };
import velocityCountEvents from "./events/velocity-count.json" with { type: "json" };
import fanIn from "./fan-in.json" with { type: "json" };
import impossibleTravel from "./impossible-travel.json" with { type: "json" };
import newPayee from "./new-payee.json" with { type: "json" };
import orderedNotPaid from "./ordered-not-paid.json" with { type: "json" };
import passThrough from "./pass-through.json" with { type: "json" };
import passwordSpraying from "./password-spraying.json" with { type: "json" };
import ring from "./ring.json" with { type: "json" };
import structuring from "./structuring.json" with { type: "json" };
import unusualAmount from "./unusual-amount.json" with { type: "json" };
import velocityAmount from "./velocity-amount.json" with { type: "json" };
import velocityCount from "./velocity-count.json" with { type: "json" };
import blockedCard from "./with-tables/blocked-card.json" with { type: "json" };
import blockedCardEvents from "./with-tables/events/blocked-card.json" with { type: "json" };
import payoutLimitEvents from "./with-tables/events/payout-limit.json" with { type: "json" };
import payoutLimit from "./with-tables/payout-limit.json" with { type: "json" };
import blockedCards from "./with-tables/tables/blocked_cards.json" with { type: "json" };
import plans from "./with-tables/tables/plans.json" with { type: "json" };

export interface ExampleTable {
  readonly name: string;
  /** The field of each row that is its key. */
  readonly key: string;
  readonly rows: readonly Row[];
}

export interface Example {
  readonly name: string;
  readonly pattern: Pattern;
  /** In time order. */
  readonly events: readonly (Event & { readonly id: string })[];
  /** The tables that must exist before the pattern is registered. */
  readonly tables: readonly ExampleTable[];
}

function example(
  name: string,
  pattern: unknown,
  events: readonly { type: string; id: string; ts: string }[],
  tables: readonly ExampleTable[] = [],
): Example {
  return {
    name,
    pattern: patternSchema.parse(pattern),
    events: events.map((event) => ({ ...event, ts: Date.parse(event.ts) })),
    tables,
  };
}

export const examples: readonly Example[] = [
  example("card-testing", cardTesting, cardTestingEvents),
  example("velocity-count", velocityCount, velocityCountEvents),
  example("velocity-amount", velocityAmount, velocityAmountEvents),
  example("daily-limit", dailyLimit, dailyLimitEvents),
  example("unusual-amount", unusualAmount, unusualAmountEvents),
  example("blocked-card", blockedCard, blockedCardEvents, [{ name: "blocked_cards", key: "card", rows: blockedCards }]),
  example("payout-limit", payoutLimit, payoutLimitEvents, [{ name: "plans", key: "plan", rows: plans }]),
  example("structuring", structuring, structuringEvents),
  example("impossible-travel", impossibleTravel, impossibleTravelEvents),
  example("account-takeover", accountTakeover, accountTakeoverEvents),
  example("password-spraying", passwordSpraying, passwordSprayingEvents),
  example("pass-through", passThrough, passThroughEvents),
  example("fan-in", fanIn, fanInEvents),
  example("ring", ring, ringEvents),
  example("escalating-amounts", escalatingAmounts, escalatingAmountsEvents),
  example("new-payee", newPayee, newPayeeEvents),
  example("ordered-not-paid", orderedNotPaid, orderedNotPaidEvents),
];
