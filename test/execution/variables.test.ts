import fc from "fast-check";
import { buildSchema, getVariableValues, type OperationDefinitionNode, parse } from "graphql";
import { coerceVariables } from "../../src/execution/variables/coerce-variables";

const schema = buildSchema(`
  enum Colour { RED GREEN }
  input Choice @oneOf { a: Int, b: String }
  input Tree { id: Int!, size: Float = 1.5, colour: Colour, tags: [String!], grid: [[Int]], trees: [Tree!], choice: Choice }
  type Query { find(tree: Tree, count: Int, colours: [Colour]): Int }`);
const operation = parse(`query ($tree: Tree!, $count: Int = 3, $colours: [Colour]) {
  find(tree: $tree, count: $count, colours: $colours) }`).definitions[0] as OperationDefinitionNode;

const mostly = (valid: fc.Arbitrary<unknown>) =>
  fc.oneof({ weight: 25, arbitrary: valid }, fc.constantFrom(null, 1, 2.5, "RED", "x", true, [], {}, [null]));
const colour = mostly(fc.constantFrom("RED", "GREEN"));
const list = (item: fc.Arbitrary<unknown>) => mostly(fc.array(item, { maxLength: 2 }));
const tree = (depth: number): fc.Arbitrary<unknown> =>
  mostly(
    fc.record(
      {
        trees: depth > 0 ? list(tree(depth - 1)) : fc.constant([]),
        id: mostly(fc.nat(9)),
        size: mostly(fc.nat(9)),
        colour,
        tags: list(mostly(fc.string())),
        grid: list(list(mostly(fc.nat(9)))),
      },
      { requiredKeys: ["id"] },
    ),
  );
const rarely = fc.oneof(
  { weight: 6, arbitrary: fc.constant({}) },
  fc.constantFrom({ choice: { a: 1 } }, { choice: { a: 1, b: "" } }, { unknown: 1 }, { toString: 1 }),
);
const variables = fc.record(
  {
    tree: fc
      .tuple(tree(2), rarely)
      .map(([value, extra]: any) => (value?.id ? { ...value, ...extra } : value)),
    count: mostly(fc.nat(9)),
    colours: list(colour),
    unused: fc.nat(),
  },
  { requiredKeys: ["tree"] },
);

test("variables are coerced, or refused, exactly as graphql-js would", () => {
  const outcomes = new Set<boolean>();
  fc.assert(
    fc.property(variables, (given) => {
      const expected = getVariableValues(schema, operation.variableDefinitions!, given, { maxErrors: 50 });
      const actual = coerceVariables(schema, operation, given, 50);
      outcomes.add(expected.errors === undefined);
      // As text, so that the order of the keys counts too.
      expect(JSON.stringify(actual)).toBe(JSON.stringify(expected));
    }),
    { numRuns: 2000 },
  );
  expect(outcomes.size).toBe(2);
});

test("what a resolver does to a variable's default does not reach the next request", () => {
  const [withDefault] = parse("query ($colours: [Colour] = [RED]) { find(colours: $colours) }").definitions;
  const colours = () =>
    coerceVariables(schema, withDefault as OperationDefinitionNode, {}, 50).coerced?.colours as string[];

  colours().push("GREEN");

  expect(colours()).toEqual(["RED"]);
});
