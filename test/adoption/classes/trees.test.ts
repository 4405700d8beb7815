import { Column, Entity, PrimaryGeneratedColumn, Tree, TreeChildren, TreeParent } from "typeorm";
import { startApp } from "../../support/app";
import { revertLast, useAdopted, withAdopted } from "./support";

function folderClass(type: Parameters<typeof Tree>[0]) {
  @Entity()
  @Tree(type)
  class Folder {
    @PrimaryGeneratedColumn() id!: number;
    @Column({ unique: true }) name!: string;
    @TreeParent({ onDelete: "SET NULL" }) parent!: Folder;
    @TreeChildren() children!: Folder[];
  }
  return Folder;
}

describe.each(["closure-table", "materialized-path"] as const)("a %s tree", (type) => {
  const Folder = folderClass(type);
  const app = useAdopted({ entities: [Folder] });
  const trees = () => app.typeorm.getTreeRepository(Folder);
  const move = (name: string, parent: string | null) =>
    `mutation { updateFolder(key: { name: "${name}" }, data: { parent: ${parent && `{ connect: { name: "${parent}" } }`} }) { __typename } }`;

  /** Each folder after its ancestors, as TypeORM finds them without the parent links. */
  async function lines() {
    const all = await trees().find({ order: { name: "ASC" } });
    const namesOf = (folders: { name: string }[]) =>
      folders
        .map(({ name }) => name)
        .sort()
        .join("");
    return Promise.all(all.map(async (folder) => namesOf(await trees().findAncestors(folder))));
  }

  beforeEach(async () => {
    await app.run("TRUNCATE folder CASCADE");
    // TypeORM writes the root, and Relata the rest.
    await trees().save(trees().create({ name: "a" }));
    await app.ok(`mutation {
      appendFolderChildren(key: { name: "a" }, items: [
        { create: { name: "b", children: [{ create: { name: "c", children: [{ create: { name: "d" } }] } }] } },
      ]) { __typename }
      createFolder(data: { name: "e" }) { __typename } }`);
  });

  test("TypeORM reads what nested creates wrote, and can build on it", async () => {
    expect(await lines()).toEqual(["a", "ab", "abc", "abcd", "e"]);
    await trees().save(trees().create({ name: "f", parent: await trees().findOneByOrFail({ name: "c" }) }));
    const below = await trees().findDescendants(await trees().findOneByOrFail({ name: "b" }));
    expect(below.map(({ name }) => name).sort()).toEqual(["b", "c", "d", "f"]);
  });

  test("a move takes the subtree along, and so does its revert", async () => {
    await app.ok(move("b", "e"));
    expect(await lines()).toEqual(["a", "be", "bce", "bcde", "e"]);
    await revertLast(app);
    expect(await lines()).toEqual(["a", "ab", "abc", "abcd", "e"]);
    await app.ok(move("c", null));
    expect(await lines()).toEqual(["a", "ab", "c", "cd", "e"]);
  });

  test("a deleted folder's children become roots, until the deletion is reverted", async () => {
    await app.ok(`mutation { deleteFolder(key: { name: "b" }) { __typename } }`);
    expect(await lines()).toEqual(["a", "c", "cd", "e"]);
    await revertLast(app);
    expect(await lines()).toEqual(["a", "ab", "abc", "abcd", "e"]);
  });

  test("so they do when the constraint detaches them", async () => {
    const rules = { Folder: { relations: { children: { onDelete: "database" } } } };
    const other = await startApp({ database: app.database, config: { entities: [Folder], rules } });
    await other
      .ok(`mutation { deleteFolder(key: { name: "b" }) { __typename } }`)
      .finally(() => other.close());
    expect(await lines()).toEqual(["a", "c", "cd", "e"]);
  });

  test("a revert still works after an ancestor has moved", async () => {
    await app.ok(move("d", "b"));
    const { revisions } = await app.ok("{ revisions(first: 1) { nodes { id } } }");
    await app.ok(move("b", "e"));
    await app.ok(`mutation { revertRevision(id: "${revisions.nodes[0].id}") { __typename } }`);
    expect(await lines()).toEqual(["a", "be", "bce", "bcde", "e"]);
  });

  test("a folder may take another key", async () => {
    await app.ok(`mutation { updateFolder(key: { name: "b" }, data: { id: 9000 }) { __typename } }`);
    expect(await lines()).toEqual(["a", "ab", "abc", "abcd", "e"]);
  });

  test("a folder cannot move into itself or its descendant", async () => {
    await app.fails("BAD_USER_INPUT", move("b", "d"));
    await app.fails("BAD_USER_INPUT", move("b", "b"));
    expect(await lines()).toEqual(["a", "ab", "abc", "abcd", "e"]);
  });

  test("racing moves and creates leave it right, and never close a loop", async () => {
    const create = (name: string) =>
      `mutation { createFolder(data: { name: "${name}", parent: { connect: { name: "d" } } }) { __typename } }`;
    const responses = await Promise.all(
      [create("f"), move("b", "e"), move("e", "c"), create("g"), create("h")].map((text) => app.send(text)),
    );
    const byLinks = await app.column(`WITH RECURSIVE up AS (
        SELECT name AS node, name, "parentId" FROM folder
        UNION SELECT node, f.name, f."parentId" FROM up JOIN folder f ON f.id = up."parentId")
      SELECT string_agg(name, '' ORDER BY name) FROM up GROUP BY node ORDER BY node`);
    expect(await lines()).toEqual(byLinks);
    expect(byLinks).toHaveLength(8);
    expect(responses.flatMap(({ errors }) => errors?.[0].extensions.code ?? [])).toEqual(["BAD_USER_INPUT"]);
  });
});

test("a payload shows the new paths, which no input can set", () =>
  withAdopted({ entities: [folderClass("materialized-path")] }, async (app) => {
    const { createFolder } =
      await app.ok(`mutation { createFolder(data: { name: "a", children: [{ create: { name: "b" } }] }) {
      folder { mpath children { nodes { mpath } } } } }`);
    expect(createFolder.folder).toEqual({ mpath: "1.", children: { nodes: [{ mpath: "1.2." }] } });
    const { errors } = await app.send(
      `mutation { createFolder(data: { name: "c", mpath: "1." }) { __typename } }`,
    );
    expect(errors[0].message).toContain('"mpath" is not defined');
  }));

test.each([
  ["nested-set", "", "only TypeORM can keep"],
  ["materialized-path", "ALTER TABLE folder ENABLE ROW LEVEL SECURITY", "row security could hide"],
  ["closure-table", "DROP TABLE folder_closure", "the database lacks its closure table"],
] as const)("a %s tree that cannot be kept is read-only, with a warning", (type, sql, reason) =>
  withAdopted(
    { entities: [folderClass(type)] },
    async (app) => {
      expect(app.warnings).toEqual([expect.stringContaining(`Folder: it is read-only, because ${reason}`)]);
      expect(
        (await app.send(`mutation { createFolder(data: { name: "a" }) { __typename } }`)).data,
      ).toBeUndefined();
    },
    sql,
  ),
);
