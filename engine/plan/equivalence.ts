/** Names in classes of equals: a union-find. */
export class Equivalence {
  private readonly parents = new Map<string, string>();

  leader(name: string): string {
    const parent = this.parents.get(name);
    if (parent === undefined) return name;
    const leader = this.leader(parent);
    this.parents.set(name, leader);
    return leader;
  }

  join(one: string, other: string): void {
    const [leader, follower] = [this.leader(one), this.leader(other)];
    if (leader !== follower) this.parents.set(follower, leader);
  }
}
