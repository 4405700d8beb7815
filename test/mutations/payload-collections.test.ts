import { ID, useSeeded } from "./seeded";

const TABLES = `CREATE TABLE list (${ID});
  CREATE TABLE item (${ID}, list_id int REFERENCES list, name text, weight int, place int, gone_at timestamptz,
    shout text GENERATED ALWAYS AS (upper(name)) STORED);`;
const SEED = `INSERT INTO list VALUES (1), (2);
  INSERT INTO item (id, list_id, name, weight, place, gone_at) VALUES
    (1, 1, 'b', 5, 0, NULL), (2, 1, 'A', NULL, 1, NULL), (3, 1, 'c', 1, 2, NULL), (4, 1, 'd', 2, 3, now()),
    (9, 2, 'e', 5, 0, NULL), (10, NULL, 'f', 10, NULL, NULL);`;

const ITEMS = `[{ connect: { id: 10 } }, { create: { name: "g", weight: 9 } }, { connect: { id: 2 } },
  { connect: { id: 9 }, update: { name: "h" } }, { connect: { id: 1 } }]`;
const REPLACE = `replaceListItems(key: { id: 1 }, items: ${ITEMS})`;
const PAGE = `{ totalCount edges { cursor node { id name shout weight place listId } }
  pageInfo { hasNextPage hasPreviousPage startCursor endCursor } }`;
const ARGUMENTS = [
  "",
  "(first: 2)",
  "(last: 2)",
  "(first: 0)",
  "(first: 4, last: 2)",
  "(orderBy: { weight: ASC })",
  "(orderBy: { weight: DESC }, last: 3)",
  "(orderBy: { name: ASC })",
  "(where: { weight: { gt: 5 } })",
];
const VIEWS = `{ id ${ARGUMENTS.map((args, n) => `view${n}: items${args} ${PAGE}`).join(" ")} }`;

describe.each([
  ["a plain one-to-many", {}, ""],
  ["an ordered one that owns its items", { position: "place", orphans: "delete" }, ""],
  [
    "one whose trigger adds an item",
    {},
    `CREATE FUNCTION echo() RETURNS trigger LANGUAGE plpgsql AS $$
       BEGIN INSERT INTO item (list_id, name) VALUES (NEW.list_id, 'echo'); RETURN NULL; END $$;
     CREATE TRIGGER echo AFTER INSERT ON item FOR EACH ROW WHEN (NEW.name = 'g') EXECUTE FUNCTION echo();`,
  ],
])("a payload's view of %s", (_, items, triggers) => {
  const { app } = useSeeded({
    tables: TABLES + triggers,
    seed: SEED,
    rules: { List: { relations: { items } }, Item: { softDelete: "goneAt" } },
  });

  const earlier = (...fields: string[]) => fields.map((field) => `${field} { __typename }`).join(" ");

  test.each([
    ["a replace", "", REPLACE],
    ["the creation of its owner", "", `createList(data: { items: ${ITEMS} })`],
    [
      "a replace and a deletion",
      earlier(REPLACE, "deleteItem(key: { id: 2 })"),
      "updateList(key: { id: 1 }, data: {})",
    ],
    ["a replace and a removal", earlier(REPLACE), "removeListItems(key: { id: 1 }, items: [{ id: 9 }])"],
  ])("after %s is what a query reads", async (_, before, field) => {
    const { list } = (await app.ok(`mutation { ${before} edit: ${field} { list ${VIEWS} } }`)).edit;

    expect(list.view0.totalCount).toBeGreaterThanOrEqual(4);
    expect({ list }).toEqual(await app.ok(`{ list(key: { id: ${list.id} }) ${VIEWS} }`));
  });
});

describe("the statements for a payload's collection", () => {
  const { app } = useSeeded({ tables: TABLES, seed: SEED, rules: {} });
  const extraFor = async (field: string, selection: string) => {
    const cost = (shown: string) =>
      app.statementsOf(() => app.ok(`mutation @dryRun { ${field} { list { ${shown} } } }`));
    return (await cost(selection)) - (await cost("id"));
  };

  test("are none where the operation holds every member", async () => {
    expect(await extraFor(REPLACE, `items ${PAGE}`)).toBe(0);
    expect(await extraFor(`createList(data: { items: ${ITEMS} })`, `items ${PAGE}`)).toBe(0);
  });

  test("are one where only the database knows the members, or their order", async () => {
    expect(await extraFor(`appendListItems(key: { id: 1 }, items: ${ITEMS})`, "items { nodes { id } }")).toBe(
      1,
    );
    expect(await extraFor(REPLACE, "items(orderBy: { name: ASC }) { nodes { id } }")).toBe(1);
  });
});

describe("a payload's collection under a read rule", () => {
  const { app } = useSeeded({
    tables: TABLES,
    seed: SEED,
    rules: { Item: { access: { read: () => ({ weight: { eq: 5 } }) } } },
  });

  test("leaves out the members that the caller may not read", async () => {
    const edit = "replaceListItems(key: { id: 1 }, items: [{ connect: { id: 9 } }])";
    expect(await app.ok(`mutation { edit: ${edit} { list { items { totalCount nodes { id } } } } }`)).toEqual(
      {
        edit: { list: { items: { totalCount: 1, nodes: [{ id: 9 }] } } },
      },
    );
    expect(await app.column("SELECT id FROM item WHERE list_id = 1 ORDER BY id")).toEqual([
      "2",
      "3",
      "4",
      "9",
    ]);
  });
});
