import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { type JoinNode, joinTreeOf } from "./gyo.ts";
import type { Hypergraph } from "./hypergraph.ts";

/** Each letter is a variable: the atoms, the predicates and the output of a query. */
function hypergraph(atoms: string[], predicates: string[], output: string): Hypergraph {
  return {
    atoms: atoms.map((variables, step) => ({ step, variables: new Set(variables) })),
    predicates: predicates.map((variables) => new Set(variables)),
    output: new Set(output),
  };
}

function classOf(graph: Hypergraph) {
  const tree = joinTreeOf(graph);
  return tree === undefined ? "cyclic" : tree.freeConnex ? "free-connex" : "acyclic";
}

describe("the paper's examples", () => {
  test.each([
    ["a chain of two inequalities", "xy yzw uv", "xz wu", "yzwu", "free-connex"],
    ["the same, projected on its ends", "xy yzw uv", "xz wu", "xu", "acyclic"],
    ["the triangle", "xy yz xz", "", "xyz", "cyclic"],
    ["the example of the reduction", "stu tu uwx sv wzy", "tv xy", "tuzw", "acyclic"],
    ["a cycle of inequalities", "ab cd ef gh", "bc de fg ha", "abcdefgh", "cyclic"],
    ["the fraud query with its window", "tak ubk vck", "tu uv tv", "tauvbck", "cyclic"],
    ["the fraud query without it", "tak ubk vck", "tu uv", "tauvbck", "free-connex"],
    ["Q1", "abc def", "ad", "abcdef", "free-connex"],
    ["Q2", "abck defk", "ad", "abcdefk", "free-connex"],
    ["Q3", "abc def ghi", "ad eg", "abcdefghi", "free-connex"],
    ["Q4", "abc def ghi", "ad dg", "abcdefghi", "free-connex"],
    ["Q5", "abck defk ghi", "ad dg", "abcdefghik", "free-connex"],
    ["Q6", "abc defk ghik", "ad dg", "abcdefghik", "free-connex"],
    ["Q7", "abc def ghi", "ad dg", "abdefgh", "free-connex"],
    ["Q8", "abck defk ghi", "ad dg", "adefghk", "free-connex"],
    ["Q9", "abc defk ghik", "ad dg", "defghk", "free-connex"],
    ["Q10", "abc def ghi", "ad dg", "bcefhi", "acyclic"],
    ["Q11", "abck defk ghi", "ad dg", "bcefhi", "acyclic"],
    ["Q12", "abc defk ghik", "ad dg", "bcefhi", "acyclic"],
  ])("%s", (_, atoms, predicates, output, expected) => {
    expect(classOf(hypergraph(atoms.split(" "), predicates.split(" ").filter(Boolean), output))).toBe(expected);
  });
});

describe("on random queries", () => {
  const some = (of: string, maxLength: number) =>
    fc.subarray([...of], { minLength: 1, maxLength: Math.min(maxLength, of.length) }).map((names) => names.join(""));
  const graphs = fc.array(some("abcdefgh", 3), { minLength: 1, maxLength: 6 }).chain((atoms) => {
    const used = [...new Set(atoms.join(""))].join("");
    return fc.tuple(fc.array(some(used, 2), { maxLength: 4 }), some(used, 8)).map((rest) => hypergraph(atoms, ...rest));
  });
  const nodesOf = (node: JoinNode): JoinNode[] => [node, ...node.edges.flatMap(({ child }) => nodesOf(child))];
  const within = (part: Iterable<string>, whole: Iterable<string>) =>
    [...part].every((name) => [...whole].includes(name));

  test("every tree is a generalised join tree in both normal forms", () => {
    const classes = new Set<string>();
    const property = fc.property(graphs, (graph) => {
      classes.add(classOf(graph));
      const tree = joinTreeOf(graph);
      if (!tree) return;
      const nodes = nodesOf(tree.root);
      const edges = nodes.flatMap((parent) => parent.edges.map((edge) => ({ parent, ...edge })));

      const leaves = nodes.filter((node) => node.edges.length === 0).sort((a, b) => a.step - b.step);
      expect(leaves.map(({ step, variables }) => ({ step, variables }))).toEqual(graph.atoms);
      expect(edges.flatMap(({ predicates }) => predicates)).toHaveLength(graph.predicates.length);
      for (const node of nodes) {
        expect(node.edges.length).toBeLessThanOrEqual(2);
        expect(node.edges.length === 0 || within(node.variables, node.edges[0].child.variables)).toBe(true);
        expect(new Set(node.edges.map(({ child }) => tree.connex.has(child))).size).toBeLessThanOrEqual(1);
      }
      for (const { parent, child, predicates } of edges) {
        for (const predicate of predicates)
          expect(within(predicate, [...parent.variables, ...child.variables])).toBe(true);
        expect(tree.connex.has(parent) || !tree.connex.has(child)).toBe(true);
      }
      // In a tree, a set of nodes is connected if it has one edge fewer than nodes.
      for (const name of new Set(graph.atoms.flatMap(({ variables }) => [...variables]))) {
        const joining = edges.filter(({ parent, child }) => parent.variables.has(name) && child.variables.has(name));
        expect(joining).toHaveLength(nodes.filter((node) => node.variables.has(name)).length - 1);
      }
      const connexVariables = [...tree.connex].flatMap((node) => [...node.variables]);
      expect(within(graph.output, connexVariables)).toBe(true);
      expect(within(connexVariables, graph.output)).toBe(tree.freeConnex);
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
    expect(classes.size).toBe(3);
  });

  test("the class does not depend on the order of the atoms", () => {
    const property = fc.property(graphs, (graph) => {
      expect(classOf({ ...graph, atoms: graph.atoms.toReversed() })).toBe(classOf(graph));
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});
