import { hashOf } from "../hash.ts";

/**
 * Shares partitions evenly, each to the member with room that ranks highest for it. A member's rank depends only on
 * its name, so most partitions stay where they are when one comes or goes, and need no replay.
 */
export function assign(
  partitions: number,
  members: readonly string[],
  nameOf: (member: string) => string,
): Map<string, number[]> {
  const shares = new Map<string, number[]>(members.map((member) => [member, []]));
  const bids = [...shares]
    .flatMap(([member, share]) =>
      Array.from({ length: partitions }, (_, partition) => ({
        share,
        partition,
        rank: hashOf(`${partition} ${nameOf(member)}`),
      })),
    )
    .sort((a, b) => b.rank - a.rank);
  const given = new Set<number>();
  const even = Math.floor(partitions / members.length);
  for (const room of [even, even + 1]) {
    for (const { share, partition } of bids) {
      if (given.has(partition) || share.length >= room) continue;
      given.add(partition);
      share.push(partition);
    }
  }
  return shares;
}
