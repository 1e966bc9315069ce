/**
 * The generalised GYO reduction, which tells whether a query is acyclic and builds its join tree on the way.
 * Each rule makes one node with one or two children, so the tree is binary as built. The second stage only combines
 * roots that the first one left, so the connex subset (those roots and all above them) is sibling-closed as built.
 */
import type { Hypergraph, Variables } from "./hypergraph.ts";

export interface JoinEdge {
  readonly child: JoinNode;
  readonly predicates: readonly Variables[];
}

export interface JoinNode {
  readonly variables: Variables;
  /** None in a leaf. The first child is a guard: it has all of this node's variables. */
  readonly edges: readonly JoinEdge[];
  /** The step of the leaf that is reached by following guards. */
  readonly step: number;
}

export interface JoinTree {
  readonly root: JoinNode;
  readonly connex: ReadonlySet<JoinNode>;
  readonly freeConnex: boolean;
}

const none: Variables = new Set();

const within = (part: Iterable<string>, whole: Variables): boolean => [...part].every((name) => whole.has(name));

function above(guard: JoinNode, variables: Variables, filters: Variables[], ...others: JoinEdge[]): JoinNode {
  return { variables, edges: [{ child: guard, predicates: filters }, ...others], step: guard.step };
}

/** A forest under reduction, with the predicates that are on no edge yet. */
class Forest {
  constructor(
    public roots: JoinNode[],
    public predicates: readonly Variables[],
  ) {}

  reduce(output: Variables): void {
    for (let changed = true; changed; ) {
      const joined = this.equijoinVariables(output);
      const needed = new Set(joined);
      for (const predicate of this.predicates) for (const name of predicate) needed.add(name);
      changed = this.roots.some((root) => this.dropFilters(root) || this.dropIsolated(root, needed));
      changed ||= this.roots.some((root) => this.dropConditionalSubset(root, joined));
    }
  }

  private equijoinVariables(output: Variables): Variables {
    const [seen, joined] = [new Set<string>(), new Set(output)];
    for (const root of this.roots) for (const name of root.variables) (seen.has(name) ? joined : seen).add(name);
    return joined;
  }

  private dropFilters(root: JoinNode): boolean {
    const filters = this.predicates.filter((predicate) => within(predicate, root.variables));
    if (filters.length === 0) return false;
    this.replace(root, above(root, root.variables, filters), filters);
    return true;
  }

  private dropIsolated(root: JoinNode, needed: Variables): boolean {
    const kept = [...root.variables].filter((name) => needed.has(name));
    if (kept.length === root.variables.size) return false;
    this.replace(root, above(root, new Set(kept), []), []);
    return true;
  }

  private dropConditionalSubset(ear: JoinNode, joined: Variables): boolean {
    if (ear.variables.size === 0) return false;
    for (const host of this.roots) {
      if (host === ear || host.variables.size === 0) continue;
      const own = new Set([...ear.variables].filter((name) => !host.variables.has(name)));
      if ([...own].some((name) => joined.has(name))) continue;
      const predicates = this.predicates.filter((predicate) => [...predicate].some((name) => own.has(name)));
      const both = new Set([...own, ...host.variables]);
      if (!predicates.every((predicate) => within(predicate, both))) continue;
      this.roots = this.roots.filter((root) => root !== ear);
      this.replace(host, above(host, host.variables, [], { child: ear, predicates }), predicates);
      return true;
    }
    return false;
  }

  private replace(root: JoinNode, parent: JoinNode, placed: readonly Variables[]): void {
    this.roots = this.roots.map((other) => (other === root ? parent : other));
    this.predicates = this.predicates.filter((predicate) => !placed.includes(predicate));
  }
}

/** Undefined if the query is cyclic. */
export function joinTreeOf({ atoms, predicates, output }: Hypergraph): JoinTree | undefined {
  const forest = new Forest(
    atoms.map((atom) => ({ ...atom, edges: [] })),
    predicates,
  );
  forest.reduce(output);
  const frontier = forest.roots;
  forest.reduce(none);
  if (forest.roots.some((root) => root.variables.size > 0)) return undefined;

  const root = forest.roots.reduce((guard, child) => above(guard, none, [], { child, predicates: [] }));
  const connex = new Set([root]);
  for (const node of connex) if (!frontier.includes(node)) for (const { child } of node.edges) connex.add(child);
  return { root, connex, freeConnex: frontier.every((node) => within(node.variables, output)) };
}
