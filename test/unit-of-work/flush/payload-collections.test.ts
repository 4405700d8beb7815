import { ID, useSeeded } from "../seeded";

const TABLES = `CREATE TABLE list (${ID});
  CREATE TABLE item (${ID}, list_id int REFERENCES list, name text, weight int, place int, gone_at timestamptz);`;
const SEED = `INSERT INTO list VALUES (1), (2);
  INSERT INTO item (id, list_id, name, weight, place, gone_at) VALUES
    (1, 1, 'b', 5, 0, NULL), (2, 1, 'A', NULL, 1, NULL), (3, 1, 'c', 1, 2, NULL), (4, 1, 'd', 2, 3, now()),
    (9, 2, 'e', 5, 0, NULL), (10, NULL, 'f', 10, NULL, NULL);`;

const ITEMS = `[{ connect: { id: 10 } }, { create: { name: "g", weight: 9 } }, { connect: { id: 2 } },
  { connect: { id: 9 }, update: { name: "h" } }, { connect: { id: 1 } }]`;
const REPLACE = `replaceListItems(key: { id: 1 }, items: ${ITEMS})`;
const PAGE = `{ totalCount edges { cursor node { id name computed weight place listId } }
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

const NOT_COMPUTED = "ALTER TABLE item ADD computed int;";
const computedAs = (sql: string) => `ALTER TABLE item ADD computed int GENERATED ALWAYS AS (${sql}) STORED;`;

describe.each([
  ["a plain one-to-many", {}, computedAs("weight * 2")],
  ["an ordered one that owns its items", { position: "place", orphans: "delete" }, NOT_COMPUTED],
  ["an ordered one with a column computed from the position", { position: "place" }, computedAs("place + 1")],
  [
    "one whose trigger adds an item",
    {},
    `${NOT_COMPUTED}
     CREATE FUNCTION echo() RETURNS trigger LANGUAGE plpgsql AS $$
       BEGIN INSERT INTO item (list_id, name) VALUES (NEW.list_id, 'echo'); RETURN NULL; END $$;
     CREATE TRIGGER echo AFTER INSERT ON item FOR EACH ROW WHEN (NEW.name = 'g') EXECUTE FUNCTION echo();`,
  ],
])("a payload's view of %s", (_, items, additions) => {
  const { app } = useSeeded({
    tables: TABLES + additions,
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

describe("a payload's collection whose keys the database gives", () => {
  const { app } = useSeeded({
    tables: `CREATE TABLE folder (${ID}, code text UNIQUE, colour text DEFAULT 'red', parent_id int REFERENCES folder);
      CREATE TABLE label (code text UNIQUE REFERENCES folder (code) ON UPDATE CASCADE);
      CREATE TABLE file (${ID}, folder_id int REFERENCES folder,
        label_code text REFERENCES label (code) ON UPDATE CASCADE);`,
    seed: `INSERT INTO folder (id, code) VALUES (1, 'a'); INSERT INTO label VALUES ('a');
      INSERT INTO file VALUES (1, 1, 'a'), (2, NULL, NULL);`,
    rules: { Folder: { relations: { foldersByParent: { name: "folders" } } } },
  });
  const FILES = "files { totalCount nodes { id folderId labelCode } }";
  const SHOWN = `{ id ${FILES} folders { totalCount nodes { id ${FILES} } } }`;

  test.each([
    ["a new tree", "createFolder(data: { files: [{ connect: { id: 2 } }], folders: [{ create: {} }] })"],
    [
      "new owners that leave different columns to their defaults",
      `replaceFolderFolders(key: { id: 1 }, items: [
        { create: { files: [{ create: {} }] } }, { create: { colour: "blue", files: [{ connect: { id: 2 } }] } }])`,
    ],
    [
      "a key that cascades through a table that the server cannot write",
      `updateFolder(key: { id: 1 }, data: { code: "b", files: { replace: [{ connect: { id: 1 } }] } })`,
    ],
  ])("is what a query reads after %s", async (_, field) => {
    const { folder } = (await app.ok(`mutation { edit: ${field} { folder ${SHOWN} } }`)).edit;

    expect({ folder }).toEqual(await app.ok(`{ folder(key: { id: ${folder.id} }) ${SHOWN} }`));
  });
});

describe("the statements for a payload's collection", () => {
  const { app } = useSeeded({ tables: TABLES + computedAs("weight * 2"), seed: SEED, rules: {} });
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
