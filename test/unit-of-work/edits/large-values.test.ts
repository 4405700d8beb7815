import { Ctx, Mutation, Resolver } from "type-graphql";
import type { Context } from "../../../src";
import { type App, useApp } from "../../support/app";
import { bytesReadBy } from "../../support/bytes";
import { BODY, LARGE, RESET, RULES, SQL } from "../../support/documents";

const mutation = (...fields: string[]) =>
  `mutation { ${fields.map((field, n) => `f${n}: ${field} { __typename }`).join(" ")} }`;
const RETITLE = `updateDocument(key: {id: 1}, data: {title: "new"})`;
const OTHER = "o".repeat(LARGE);

const storedRows = (app: App) =>
  app.column(
    ["folder", "document", "label", "filing"]
      .map((table) => `SELECT md5(t::text) FROM ${table} t`)
      .join(" UNION ALL ") + " ORDER BY 1",
  );

async function lastChanges(app: App) {
  const { revisions } = await app.ok(
    "{ revisions(first: 1) { nodes { changes { nodes { kind entity before after } } } } }",
  );
  return revisions.nodes[0].changes.nodes;
}

async function expectRevertToRestore(app: App, operation: string) {
  const before = await storedRows(app);
  const { errors, extensions } = await app.send(operation);
  expect(errors).toBeUndefined();
  expect(await storedRows(app)).not.toEqual(before);
  await app.ok(mutation(`revertRevision(id: ${extensions.revision})`));
  expect(await storedRows(app)).toEqual(before);
}

describe.each([true, false])("with history: %s", (history) => {
  const app = useApp({ sql: SQL, config: { history, rules: RULES } });
  beforeEach(() => app.run(RESET));

  test.each([
    RETITLE,
    `updateDocument(key: {id: 1}, increment: {views: 1})`,
    `upsertDocument(create: {id: 1}, update: {title: "new"})`,
    `updateManyDocuments(where: {id: {gt: 0}}, data: {title: "new"}, atMost: 9)`,
    `replaceFolderDocuments(key: {id: 1}, items: [{connect: {id: 4}}, {connect: {id: 2}}])`,
    `appendFolderDocuments(key: {id: 2}, items: [{connect: {id: 1}}], at: 0)`,
    `removeFolderDocuments(key: {id: 1}, items: [{id: 2}])`,
    `moveFolderDocuments(key: {id: 1}, item: {id: 3}, to: 0)`,
    `appendDocumentLabels(key: {id: 2}, items: [{connectOrCreate: {id: 1, name: "red"}}])`,
    `createDocument(data: {id: 9, body: "BODY", file: "BODY"})`,
  ])("%s reads no large value", async (field) => {
    expect(await bytesReadBy(() => app.ok(mutation(field.replaceAll("BODY", BODY))))).toBeLessThan(LARGE);
  });

  test("a deletion, or a new value, reads the old one only for history", async () => {
    const reads = async (field: string) => (await bytesReadBy(() => app.ok(mutation(field)))) >= LARGE;
    expect(await reads(`updateDocument(key: {id: 2}, data: {body: "${OTHER}"})`)).toBe(history);
    expect(await app.column("SELECT body FROM document WHERE id = 2")).toEqual([OTHER]);
    expect(await reads("deleteDocument(key: {id: 2})")).toBe(history);
  });

  test("a narrow row takes no statement more than a wide one", async () => {
    await app.run("INSERT INTO document (id, title, body, meta) VALUES (9, 'a', 'short', '{}')");
    const narrow = await app.sqlOf(() =>
      app.ok(mutation(`updateDocument(key: {id: 9}, data: {title: "b", body: "x"})`)),
    );
    expect(narrow.length).toBe(await app.statementsOf(() => app.ok(mutation(RETITLE))));
  });

  test("a payload's changes have the old values, whichever field came first", async () => {
    const { b, c } = await app.ok(`mutation {
      a: ${RETITLE} { __typename }
      b: updateDocument(key: {id: 1}, data: {body: null}) { changes { before after } }
      c: deleteLabel(key: {id: 1}) { changes { kind entity before } } }`);
    expect(b.changes).toEqual([{ before: { body: BODY }, after: { body: null } }]);
    expect(c.changes).toContainEqual({
      kind: "DELETE",
      entity: "Label",
      before: { id: 1, name: "red", story: BODY },
    });
    expect(c.changes.find(({ kind }: any) => kind === "REMOVE").before.reason).toBe(BODY);
  });

  test("a payload gives the large values that it selects", async () => {
    const { updateDocument } = await app.ok(`mutation { ${RETITLE} { document { title body meta } } }`);
    expect(updateDocument.document).toEqual({ title: "new", body: BODY, meta: { text: BODY } });
  });

  test("a value that is the mark's very text is kept", async () => {
    await app.run("UPDATE document SET body = '(large value)' WHERE id = 1");
    const { updateDocument } = await app.ok(`mutation { ${RETITLE} { document { body } } }`);
    expect(updateDocument.document.body).toBe("(large value)");
  });
});

describe("history", () => {
  const app = useApp({
    sql: SQL,
    config: { rules: { ...RULES, Label: { fields: { story: { history: false } } } } },
  });
  beforeEach(() => app.run(RESET));

  test.each([
    mutation(
      RETITLE,
      `updateDocument(key: {id: 1}, data: {body: "x", meta: 1, scores: [1], words: "a", file: null})`,
    ),
    mutation(RETITLE, "deleteDocument(key: {id: 1})"),
    mutation("deleteDocument(key: {id: 2})", `createDocument(data: {id: 2, body: "${OTHER}"})`),
    mutation("updateDocument(key: {id: 4}, data: {id: 40})"),
    mutation("removeDocumentLabels(key: {id: 1}, items: [{id: 1}])"),
    mutation("deleteFolder(key: {id: 2})"),
  ])("can undo operation %#", (operation) => expectRevertToRestore(app, operation));

  test("sees no change in a large value that is set to what it is", async () => {
    const { extensions } = await app.send(mutation(`updateDocument(key: {id: 1}, data: {body: "${BODY}"})`));
    expect(extensions?.revision).toBeUndefined();
  });

  test("does not read a deleted value that it leaves out", async () => {
    await app.run("DELETE FROM filing");
    expect(await bytesReadBy(() => app.ok(mutation("deleteLabel(key: {id: 1})")))).toBeLessThan(LARGE);
    expect((await lastChanges(app))[0].before).toEqual({ id: 1, name: "red" });
  });
});

describe("where the database writes too", () => {
  const app = useApp({
    sql: `${SQL}
      ALTER TABLE label ADD echo text GENERATED ALWAYS AS (repeat(name, 400)) STORED;
      CREATE FUNCTION react() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        NEW.views = OLD.views + 1;
        IF NEW.title = 'clear' THEN NEW.body = 'cleared'; END IF;
        IF NEW.title = 'grow' THEN NEW.body = NEW.body || '${OTHER}'; END IF;
        IF NEW.title = 'folder' THEN UPDATE folder SET readme = '${OTHER}' WHERE id = NEW.folder_id; END IF;
        RETURN NEW; END $$;
      CREATE TRIGGER react BEFORE UPDATE ON document FOR EACH ROW EXECUTE FUNCTION react();`,
    config: { rules: RULES },
  });
  beforeEach(() => app.run(RESET));
  const retitle = (title: string) => app.ok(mutation(RETITLE.replace("new", title)));

  test("a trigger that leaves large values alone has none read", async () => {
    expect(await bytesReadBy(() => retitle("plain"))).toBeLessThan(LARGE);
    expect((await lastChanges(app))[0].after).toEqual({ title: "plain", views: 1 });
  });

  test("a large value that a trigger changes is recorded, and only that one is read", async () => {
    expect(await bytesReadBy(() => retitle("clear"))).toBeLessThan(2 * LARGE);
    expect(await lastChanges(app)).toMatchObject([{ before: { body: BODY }, after: { body: "cleared" } }]);
    await retitle("grow");
    expect(await lastChanges(app)).toMatchObject([
      { before: { body: "cleared" }, after: { body: `cleared${OTHER}` } },
    ]);
    await retitle("folder");
    expect(await lastChanges(app)).toContainEqual({
      kind: "UPDATE",
      entity: "Folder",
      before: { readme: BODY },
      after: { readme: OTHER },
    });
  });

  test("so is a computed one", async () => {
    for (const [from, to] of [
      ["red", "r"],
      ["r", "blue"],
      ["blue", "green"],
    ]) {
      await app.ok(mutation(`updateLabel(key: {id: 1}, data: {name: "${to}"})`));
      expect(await lastChanges(app)).toMatchObject([
        { before: { echo: from.repeat(400) }, after: { echo: to.repeat(400) } },
      ]);
    }
  });
});

describe("users' code", () => {
  let seen: any[] = [];
  let script: (uow: Context["uow"]) => Promise<unknown>;
  const see = (...rows: any[]) => void seen.push(...rows.map((row) => ({ ...row })));

  @Resolver()
  class Scripts {
    @Mutation(() => Boolean)
    async run(@Ctx() { uow }: Context) {
      await script(uow);
      return true;
    }
  }
  const app = useApp({
    sql: SQL,
    config: {
      resolvers: [Scripts],
      rules: {
        ...RULES,
        Label: {
          beforeUpdate: ({ row }: any) => see(row),
          beforeDelete: ({ row }: any) => see(row),
          relations: {
            documents: {
              beforeRemove: ({ owner, item, link }: any) => see(owner, item, link),
              afterChange: ({ removed }: any) => see(...removed),
            },
          },
        },
      },
    },
  });
  beforeEach(async () => {
    seen = [];
    await app.run(RESET);
  });
  const largeValues = () => seen.map((row) => row.story ?? row.secret ?? row.reason ?? row.readme);

  test("hooks get whole rows, also those that are deleted by then", async () => {
    await app.ok(mutation(`updateLabel(key: {id: 1}, data: {name: "blue"})`, "deleteDocument(key: {id: 1})"));
    expect(largeValues()).toEqual(Array(5).fill(BODY));
  });

  test("a hook costs nothing for the rows that it does not get", async () => {
    expect(await bytesReadBy(() => app.ok(mutation(RETITLE)))).toBeLessThan(LARGE);
  });

  test("the unit of work gives whole rows, also those that an earlier field has changed", async () => {
    script = async (uow) => {
      const document = (await uow.get("Document", { id: 1 }))!;
      const folder = (await uow.reference(document, "folder").load())!;
      see(
        document,
        folder,
        await uow.collection(folder, "documents").pop(),
        ...(await uow.collection(folder, "documents").load()),
      );
      see(
        ...(await uow.find("Label")),
        await uow.findOrCreate("Document", { id: 4 }),
        await uow.copy(document, { id: 9 }),
      );
      expect(uow.inspect(document).fields.body).toEqual({ old: BODY, new: BODY, changed: false });
    };
    await app.ok(`mutation { ${RETITLE} { __typename } run }`);
    expect(largeValues()).toEqual(Array(8).fill(BODY));
    expect(await app.column("SELECT reason FROM filing WHERE document_id = 9")).toEqual([BODY]);
  });

  test("a key may hold a large value", async () => {
    script = async (uow) => {
      expect(await uow.get("Document", { id: 1, body: BODY })).not.toBeNull();
      expect(await uow.get("Document", { id: 2, body: OTHER })).toBeNull();
    };
    await app.ok("mutation { run }");
  });

  test("a large value that was read before the row was locked is read again", async () => {
    script = async (uow) => {
      const document = (await uow.get("Document", { id: 1 }))!;
      await app.run(`UPDATE document SET body = '${OTHER}' WHERE id = 1`);
      await uow.update(document, { body: "mine" });
    };
    await app.ok("mutation { run }");
    expect(await lastChanges(app)).toMatchObject([{ before: { body: OTHER }, after: { body: "mine" } }]);
  });

  test("what its own SQL does to a changed row is still recorded", async () => {
    script = (uow) => uow.sql`UPDATE document SET body = 'by hand' WHERE id = 1`;
    await app.ok(`mutation { ${RETITLE} { __typename } run }`);
    expect(await lastChanges(app)).toMatchObject([{ before: { body: BODY }, after: { body: "by hand" } }]);
  });
});

describe("a rule that leads back to its table", () => {
  const access = { update: () => ({ folder: { documents: { some: { body: { eq: BODY } } } } }) };
  const app = useApp({
    sql: SQL + RESET,
    config: { history: false, auth: { anonymous: true }, rules: { Document: { access } } },
  });

  test("sees the large values of the rows as they were", async () => {
    await app.run("UPDATE document SET body = NULL WHERE id > 1");
    await app.ok(mutation(RETITLE));
    await app.fails("FORBIDDEN", mutation(`updateDocument(key: {id: 1}, data: {folderId: 2})`));
  });
});
