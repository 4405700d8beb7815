import { ID, useSeeded } from "../seeded";

const child = (name: string, action = "") =>
  `CREATE TABLE ${name} (${ID}, site_id int DEFAULT 2 REFERENCES site ${action});`;
const junction = (name: string, action = "", column = "") => `CREATE TABLE ${name} (${ID});
  CREATE TABLE site_${name} (site_id int REFERENCES site ${action}, ${name}_id int REFERENCES ${name}, ${column}
    PRIMARY KEY (site_id, ${name}_id));`;

const { app, mutate, refuse, stored } = useSeeded({
  tables: `CREATE TABLE site (${ID});
    ${child("page", "ON DELETE CASCADE")} ${child("visit", "ON DELETE SET NULL")} ${child("domain", "ON DELETE SET DEFAULT")}
    ${child("invoice")} ${child("secret")} ${child("draft", "ON DELETE RESTRICT")} ${child("author", "ON DELETE CASCADE")}
    ${child("contract", "ON DELETE CASCADE")} ${child("hit", "ON DELETE CASCADE")}
    ${junction("tag")} ${junction("badge", "ON DELETE RESTRICT")} ${junction("editor", "", "role text,")}
    CREATE TABLE quote (${ID}, page_id int REFERENCES page, site_id int REFERENCES site ON DELETE CASCADE);
    CREATE TABLE ring (${ID}, next_id int NOT NULL REFERENCES ring ON DELETE CASCADE);
    CREATE SCHEMA elsewhere; CREATE TABLE elsewhere.mirror (site_id int);`,
  seed: `INSERT INTO site VALUES (1), (2); INSERT INTO tag VALUES (1); INSERT INTO badge VALUES (1); INSERT INTO editor VALUES (1);`,
  rules: {
    Site: {
      relations: {
        secrets: { orphans: "delete", hidden: true },
        drafts: { onDelete: "delete" },
        authors: { onDelete: "detach" },
        contracts: { onDelete: "restrict" },
        hits: { onDelete: "database" },
      },
    },
  },
});

const DELETE = "deleteSite(key: { id: 1 })";
const deletedEntities = async () => {
  const { a } = await mutate(`a: ${DELETE} { changes { kind entity } }`);
  return a.changes.flatMap(({ kind, entity }: any) => (kind === "DELETE" ? [entity] : [])).sort();
};

test("the payload holds null, and the row is gone for later fields", async () => {
  await refuse("NOT_FOUND", DELETE, DELETE);
  await refuse("NOT_FOUND", DELETE, "createInvoice(data: { siteId: 1 })");
  expect(await mutate(`a: ${DELETE} { site { id } }`)).toEqual({ a: { site: null } });
  expect(await stored("SELECT id FROM site")).toEqual(["2"]);
});

test.each([
  ["ON DELETE CASCADE deletes", "page", ["2 2"], ["Page", "Site"]],
  ["ON DELETE SET NULL detaches", "visit", ["1 -", "2 2"], ["Site"]],
  ["ON DELETE SET DEFAULT hands over", "domain", ["1 2", "2 2"], ["Site"]],
  ["a hidden owning relation deletes", "secret", ["2 2"], ["Secret", "Site"]],
  ["onDelete: delete overrides RESTRICT and deletes", "draft", ["2 2"], ["Draft", "Site"]],
  ["onDelete: detach overrides CASCADE and detaches", "author", ["1 -", "2 2"], ["Site"]],
  ["onDelete: database deletes, unrecorded,", "hit", ["2 2"], ["Site"]],
])("%s the children", async (_, table, rows, recorded) => {
  await app.run(`INSERT INTO ${table} VALUES (1, 1), (2, 2)`);
  expect(await deletedEntities()).toEqual(recorded);
  expect(await stored(`SELECT * FROM ${table} ORDER BY id`)).toEqual(rows);
});

test("the links of a plain junction are removed, and their items stay", async () => {
  await app.run("INSERT INTO site_tag VALUES (1, 1), (2, 1)");
  expect(await deletedEntities()).toEqual(["Site"]);
  expect(await stored("SELECT * FROM site_tag")).toEqual(["2 1"]);
});

test.each([
  ["a plain foreign key", "invoice", "Site.invoices"],
  ["onDelete: restrict", "contract", "Site.contracts"],
  ["a junction with ON DELETE RESTRICT", "site_badge", "Site.badges"],
  ["a junction with its own columns", "site_editor", "Site.siteEditors"],
])("%s refuses the deletion, naming the relation", async (_, table, relation) => {
  await app.run(`INSERT INTO ${table} VALUES (1, 1)`);
  expect((await refuse("STILL_REFERENCED", DELETE)).message).toContain(relation);
  expect(await stored(`SELECT site_id FROM ${table}`)).toEqual(["1"]);
});

test("a child that an earlier field moved away neither blocks nor goes", async () => {
  await app.run("INSERT INTO invoice VALUES (1, 1); INSERT INTO page VALUES (1, 1)");
  await mutate(
    "updateInvoice(key: { id: 1 }, data: { siteId: 2 })",
    "updatePage(key: { id: 1 }, data: { siteId: 2 })",
    DELETE,
  );
  expect(await stored("SELECT * FROM invoice, page")).toEqual(["1 2 1 2"]);
});

test("a reference deep in a cascade blocks it, unless its row goes too", async () => {
  await app.run("INSERT INTO page VALUES (1, 1); INSERT INTO quote VALUES (1, 1, 2)");
  expect((await refuse("STILL_REFERENCED", DELETE)).message).toContain("Page.quotes");
  await app.run("UPDATE quote SET site_id = 1");
  expect(await deletedEntities()).toEqual(["Page", "Quote", "Site"]);
});

test("a cascade that comes round in a circle ends", async () => {
  await app.run("INSERT INTO ring VALUES (1, 2), (2, 3), (3, 1), (4, 4)");
  await mutate("deleteRing(key: { id: 1 })");
  expect(await stored("SELECT id FROM ring")).toEqual(["4"]);
});

test("a foreign key that the model does not know is STILL_REFERENCED too", async () => {
  await app.run(
    "INSERT INTO elsewhere.mirror VALUES (1); ALTER TABLE elsewhere.mirror ADD FOREIGN KEY (site_id) REFERENCES site",
  );
  try {
    await refuse("STILL_REFERENCED", DELETE);
  } finally {
    await app.run("DROP TABLE elsewhere.mirror");
  }
});
