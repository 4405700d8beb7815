import { GraphQLScalarType, print } from "graphql";
import { Arg, Field, FieldResolver, Info, Int, ObjectType, Query, Resolver, Root } from "type-graphql";
import { RelataError } from "../../src";
import { useApp } from "../support/app";
import { library } from "../schema/library";

const mockCompiled: string[] = [];
jest.mock("graphql-jit", () => {
  const actual = jest.requireActual("graphql-jit");
  return {
    ...actual,
    compileQuery(...args: any[]) {
      const result = actual.compileQuery(...args);
      if (actual.isCompiledQuery(result)) mockCompiled.push(args[1].loc.source.body);
      return result;
    },
  };
});

@ObjectType()
class Book {
  @Field()
  title!: string;
}

@Resolver(() => Book)
class BookResolver {
  @FieldResolver(() => String, { nullable: true })
  maybe(@Root() book: Book) {
    return this.always(book);
  }

  @FieldResolver(() => String)
  always(@Root() book: Book) {
    if (book.title === "b3" || book.title === "b4") throw new RelataError("FORBIDDEN", "Not this one.");
    return book.title;
  }
}

const Bag = new GraphQLScalarType({
  name: "Bag",
  parseValue: () => new Set(),
  serialize(value) {
    if (value === "refused") throw new RelataError("FORBIDDEN", "Not this bag.");
    return null;
  },
});

@Resolver()
class Oddities {
  @Query(() => Int, { nullable: true }) huge() {
    return 2 ** 40;
  }
  @Query(() => Bag, { nullable: true }) bag(@Arg("of", () => String) of: string) {
    return of;
  }
  @Query(() => [Int], { nullable: true }) notAList() {
    return 1;
  }
  @Query(() => [Int], { nullable: "items" }) partly() {
    return [1, Promise.reject(new RelataError("FORBIDDEN", "Not this item.")), 3];
  }
  @Query(() => Int) fill(@Arg("bag", () => Bag) bag: any) {
    return bag.add({}).size;
  }
  @Query(() => String) operation(@Info() info: any, @Arg("n", () => Int) _n: number) {
    return print(info.operation);
  }
}

const app = useApp({ sql: library, config: { resolvers: [BookResolver, Oddities] } });

/** The first answer comes from graphql-js. Gives how often the query was compiled. */
async function expectSameAnswers(query: string, variables?: object) {
  const send = () => app.send(query, variables, { "x-request-id": "same" });
  const first = await send();
  for (let run = 0; run < 3; run++) expect(await send()).toEqual(first);
  return mockCompiled.filter((text) => text === query).length;
}

test("a query that is seen once is not compiled", async () => {
  await app.ok("{ once: books { totalCount } }");
  expect(mockCompiled).not.toContain("{ once: books { totalCount } }");
});

test.each<[string, string, object?]>([
  [
    "fragments, aliases and cursors",
    `{ authors { nodes { __typename ...Books x: notes _revision } } }
     fragment Books on Author { books(last: 1) { edges { cursor node { title author { name } } } totalCount } }`,
  ],
  [
    "variables of input and enum types, and defaults",
    `query ($where: BookFilter, $way: OrderDirection = DESC, $first: Int) {
      books(where: $where, orderBy: { title: $way }, first: $first) { nodes { id } } }`,
    { where: { author: { name: { in: "a2" } } } },
  ],
  [
    "a variable left out of a literal",
    "query ($t: String) { books(where: { title: { eq: $t } }) { totalCount } }",
  ],
  ["errors in nullable fields", "{ books { nodes { maybe } } }"],
  [
    "errors that null an ancestor",
    "{ author(key: { id: 2 }) { books { nodes { always } } } book(key: { id: 1 }) { id } }",
  ],
  ["a value that its scalar refuses", '{ huge bag(of: "refused") empty: bag(of: "nothing") }'],
  ["a list that is none", "{ notAList }"],
  ["a list with an item that fails late", "{ partly }"],
  ["an error that nulls everything", "{ books(first: -1) { nodes { id } } }"],
])("a frequent query with %s is compiled once and answers as before", async (_, query, variables = {}) => {
  expect(await expectSameAnswers(query, variables)).toBe(1);
});

test.each<[string, string, object?]>([
  ["@skip", "query ($s: Boolean!) { books { nodes { id title @skip(if: $s) } } }", { s: true }],
  [
    "a variable inside JSON",
    "query ($n: Int) { authors(where: { notes: { eq: { n: $n } } }) { nodes { id } } }",
    { n: 2 },
  ],
  [
    "aliases that run together",
    "{ a_b: books(first: 1) { nodes { id } } a: author(key: { id: 2 }) { b: books(last: 2) { nodes { id } } } }",
  ],
  ["a literal of the application's own scalar", '{ fill(bag: "new") }'],
  ["an alias of __proto__", "{ __proto__: book(key: { id: 1 }) { id } }"],
  [
    "hundreds of fields",
    `{ book(key: { id: 1 }) { ${Array.from({ length: 400 }, (_, n) => `a${n}: id`).join(" ")} } }`,
  ],
])("a query with %s stays with graphql-js", async (_, query, variables = {}) => {
  expect(await expectSameAnswers(query, variables)).toBe(0);
});

test("a resolver sees the operation as it was sent", async () => {
  const query = "query ($n: Int! = 1) {\n  operation(n: $n)\n}";
  for (let run = 0; run < 3; run++) expect(await app.ok(query)).toEqual({ operation: query });
});

test("a frequent mutation is compiled, runs its fields in order, and stops at the first error", async () => {
  const mutation = `mutation ($first: String!, $second: String!) {
    a: updateAuthor(key: { id: 1 }, data: { name: $first }) { author { name } }
    b: updateAuthor(key: { id: 1 }, data: { name: $second }) { author { name } changes { before } } __typename }`;
  for (const n of [1, 2, 3]) {
    expect(await app.ok(mutation, { first: `x${n}`, second: `y${n}` })).toEqual({
      a: { author: { name: `x${n}` } },
      b: { author: { name: `y${n}` }, changes: [{ before: { name: `x${n}` } }] },
      __typename: "Mutation",
    });
  }
  expect(mockCompiled).toContain(mutation);
  const statements = await app.sqlOf(() =>
    app.fails("UNIQUE_VIOLATION", mutation, { first: "a2", second: "z" }),
  );
  expect(statements.filter((text) => /UPDATE\s+"/.test(text))).toHaveLength(1);
  expect(await app.column("SELECT name FROM author WHERE id = 1")).toEqual(["y3"]);
});
