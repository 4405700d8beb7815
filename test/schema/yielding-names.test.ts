import { buildSchema, type GraphQLEnumType } from "graphql";
import { Arg, Field, InputType, Mutation, ObjectType, Query, registerEnumType, Resolver } from "type-graphql";
import { explain } from "../../src/model/explain/explain";
import { userNamesOf } from "../../src/schema/type-graphql/user-names";
import { modelOf, modelOn, notesOf, sdlOf } from "../model/support";
import { useApp } from "../support/app";

const INVOICES = `CREATE TABLE invoice (id int PRIMARY KEY, total int, note text, tags text[], day date, parent_id int REFERENCES invoice);
  INSERT INTO invoice VALUES (1, 5, NULL, NULL, '2024-02-03');`;

test("tables and enums keep their names, and explain says what gave way", async () => {
  const model = await modelOf(`${INVOICES}
    CREATE TYPE date_unit AS ENUM ('fortnight');
    CREATE TABLE invoice_aggregate (id int PRIMARY KEY, unit date_unit, "null" int);
    CREATE TABLE invoice_group (id int PRIMARY KEY);
    CREATE TABLE count (id int PRIMARY KEY);`);
  expect(notesOf(model, "renamed")).toEqual([
    "InvoiceAggregateField.null: it is null_, because GraphQL reserves that word",
    "the generated type CountOrder: it is CountOrder2, because CountOrder is generated for Count",
    "the generated type DateUnit: it is DateUnit2, because DateUnit is taken by the enum DateUnit",
    "the generated type InvoiceAggregate: it is InvoiceAggregate2, because InvoiceAggregate is taken by InvoiceAggregate",
    "the generated type InvoiceGroupOrder: it is InvoiceGroupOrder2, because InvoiceGroupOrder is generated for InvoiceGroup",
  ]);
  const sdl = sdlOf(model);
  expect(sdl).toContain("aggregate: InvoiceAggregate2!");
  expect((buildSchema(sdl).getType("DateUnit") as GraphQLEnumType).getValues()).toMatchObject([
    { name: "fortnight" },
  ]);
});

describe("a user's resolver", () => {
  const DateUnit = { AGE: "age" };
  registerEnumType(DateUnit, { name: "DateUnit" });

  @InputType()
  class InvoiceGrouping {
    @Field(() => DateUnit) unit!: string;
  }
  @ObjectType()
  class InvoiceValues {
    @Field(() => String) unit!: string;
  }
  @ObjectType()
  class InvoiceAggregate {
    @Field(() => InvoiceValues) values!: InvoiceValues;
  }
  @Resolver()
  class Reports {
    @Query(() => InvoiceAggregate)
    report(@Arg("by", () => InvoiceGrouping) by: InvoiceGrouping) {
      return { values: by };
    }
    @Mutation(() => String)
    upsertInvoice() {
      return "mine";
    }
  }
  const app = useApp({ sql: INVOICES, config: { resolvers: [Reports] } });

  test("keeps its types and root fields, and the generated ones work beside them", async () => {
    expect(
      await app.ok(`{ report(by: {unit: AGE}) { __typename values { unit } }
        invoices { groups(by: {field: day, unit: YEAR}) { __typename key { day } } } }`),
    ).toEqual({
      report: { __typename: "InvoiceAggregate", values: { unit: "age" } },
      invoices: { groups: [{ __typename: "InvoiceAggregate2", key: { day: "2024-01-01" } }] },
    });
    expect(
      await app.ok("mutation { upsertInvoice upsertInvoice2(create: {id: 1}) { invoice { total } } }"),
    ).toEqual({
      upsertInvoice: "mine",
      upsertInvoice2: { invoice: { total: 5 } },
    });
  });

  test("is named by explain, but only on a server that lists it", async () => {
    const explained = async (resolvers: any[]) =>
      explain(await modelOn(app.database, { userNames: userNamesOf({ resolvers }) }));
    expect(await explained([Reports])).toContain(
      "it is upsertInvoice2, because upsertInvoice is taken by a resolver",
    );
    expect(await explained([])).not.toContain("Renamed");
  });
});

test("leanSchema leaves out aggregates, search, order by a relation and edits by filter", async () => {
  const features =
    /aggregate|groups|search|overlaps|CountOrder|parent: InvoiceOrder|Many(Invoices|Payload)|upsert|Increment/g;
  const found = async (leanSchema: boolean) =>
    new Set(sdlOf(await modelOf(INVOICES, { leanSchema })).match(features));
  expect((await found(false)).size).toBe(10);
  expect(await found(true)).toEqual(new Set());
});
