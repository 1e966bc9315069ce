/**
 * A stored event, as its position in every column. Positions are handed out by the page: a page belongs to one event
 * type, is filled in order of arrival, and is freed whole. So a number may later stand for another event.
 */
export type Tuple = number;

export const pageBits = 9;
export const pageSize = 1 << pageBits;
export const pageMask = pageSize - 1;

/** Page 0 holds no events, only these two places in event order. */
export const beforeAll: Tuple = 0;
export const afterAll: Tuple = 1;

/** The bits of a tuple's flags. Most tuples have none. */
export const flags = {
  /** Retracted or forgotten. Only a reading that began earlier still sees it. */
  removed: 1,
  /** It is in no field column and no index. */
  unindexed: 2,
  /** Some query does not see it. */
  excluded: 4,
} as const;
