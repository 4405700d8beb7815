import { Field, FieldResolver, Int, ObjectType, Resolver, Root } from "type-graphql";
import { Column, Entity, PrimaryColumn } from "typeorm";
import { useApp } from "../support/app";
import { bytesReadBy } from "../support/bytes";
import { BODY, LARGE, RESET, RULES, SQL } from "../support/documents";

describe("a query", () => {
  const rules = {
    Folder: {
      ...RULES.Folder,
      views: { latest: { relation: "documents", orderBy: [{ id: "DESC" }], single: true } },
    },
    Document: {
      fields: { ...RULES.Document.fields, views: { access: { read: () => ({ id: { eq: 1 } }) } } },
      proxies: {
        folderName: { relation: "folder", field: "name" },
        labelNames: { relation: "labels", field: "name" },
        weights: { relation: "labels", key: "name", field: "weight" },
      },
    },
  };
  const app = useApp({ sql: SQL + RESET, config: { auth: { anonymous: true, history: () => true }, rules } });

  /** The data, and how many large values it took. */
  async function read(query: string, variables?: object) {
    let data: any;
    const bytes = await bytesReadBy(async () => (data = await app.ok(query, variables)));
    return { data, large: Math.floor(bytes / LARGE) };
  }

  test.each([
    "{ documents { nodes { title views } pageInfo { endCursor } } }",
    "{ documents(orderBy: [{title: DESC}]) { edges { cursor node { ...T } } } } fragment T on Document { t: title }",
    "{ document(key: {id: 1}) { title folder { name } labels { edges { link { weight } node { name } } } } }",
    "{ folders { nodes { latest { title } documents { nodes { title } } } } }",
    "{ documents { nodes { folderName labelNames weights { key value } } } }",
    "{ filings { nodes { weight } } summaries { nodes { title } } }",
    "{ summaries { nodes { __typename } } }",
    `{ documents(where: {body: {contains: "b"}}) { nodes { id } } }`,
    `{ folder(key: {id: 1}, asOf: {revision: "0"}) { name documents { nodes { title labelNames folder { name } } } } }`,
  ])("%s reads no large value", async (query) => {
    expect((await read(query)).large).toBe(0);
  });

  test("names no column that it does not need", async () => {
    const [text] = await app.sqlOf(() => app.ok("{ documents { nodes { title } } }"));
    expect(text).not.toMatch(/views|body|file|meta|scores|words|secret/);
  });

  test("reads a large value only for the field that selects it", async () => {
    const { data, large } = await read(`{
      documents { nodes { title } } a: document(key: {id: 1}) { body } b: document(key: {id: 1}) { title }
      folders { nodes { documents(first: 1) { nodes { labels { edges { link { reason } } } } } } } }`);
    expect([data.a.body, data.b.title, large]).toEqual([BODY, "title 1", 2]);
    expect(data.folders.nodes[0].documents.nodes[0].labels.edges).toEqual([{ link: { reason: BODY } }]);
  });

  test("follows its directives on every run", async () => {
    const query = "query ($all: Boolean!) { document(key: {id: 1}) { title body @include(if: $all) } }";
    for (const all of [false, true, false, true]) {
      const { data, large } = await read(query, { all });
      expect([data.document.body, large]).toEqual(all ? [BODY, 1] : [undefined, 0]);
    }
  });

  test("needs no statement for small values of a parent that it has read", async () => {
    const through = (field: string) =>
      `{ folder(key: {id: 1}) { documents { nodes { folder { ${field} } } } } }`;
    expect(await app.statementsOf(() => app.ok(through("name")))).toBe(2);
    const { data, large } = await read(through("readme"));
    expect([data.folder.documents.nodes[2].folder.readme, large]).toEqual([BODY, 1]);
  });

  test("reads of the past the large values that it selects", async () => {
    const { data, large } = await read(
      `{ document(key: {id: 1}, asOf: {revision: "0"}) { body labels { edges { link { reason } } } } }`,
    );
    expect([data.document, large]).toEqual([
      { body: BODY, labels: { edges: [{ link: { reason: BODY } }] } },
      2,
    ]);
  });

  test("a payload takes from the table what the members in memory lack", async () => {
    const { data, large } = await read(`mutation {
      replaceFolderDocuments(key: {id: 2}, items: [{connect: {id: 4}}]) { folder { documents { nodes { body } } } } }`);
    expect([data.replaceFolderDocuments.folder.documents.nodes, large]).toEqual([[{ body: BODY }], 1]);
  });
});

describe("with entity classes", () => {
  @Entity()
  @ObjectType()
  class Essay {
    @Field(() => Int) @PrimaryColumn("int") id!: number;
    @Field(() => String) @Column("text") title!: string;
    @Column("text") body!: string;

    @Field(() => Int)
    get length(): number {
      return this.body.length;
    }
  }

  @Entity()
  class Poem {
    @PrimaryColumn("int") id!: number;
    @Column("text") body!: string;
    private heading = "";

    @Column("text")
    get title(): string {
      return `${this.heading} (${this.body?.length})`;
    }

    set title(value: string) {
      this.heading = value;
    }
  }

  @Resolver(() => Essay)
  class Essays {
    @FieldResolver(() => String)
    opening(@Root() essay: Essay) {
      return `${essay instanceof Essay} ${essay.body.slice(0, 3)}`;
    }
  }

  const app = useApp({
    sql: `CREATE TABLE essay (id int PRIMARY KEY, title text NOT NULL, body text NOT NULL);
      INSERT INTO essay VALUES (1, 'one', '${BODY}');
      CREATE TABLE poem (LIKE essay INCLUDING ALL); INSERT INTO poem TABLE essay`,
    config: { entities: [Essay, Poem], resolvers: [Essays] },
  });

  test("a resolver's root and a getter have every column", async () => {
    expect(await bytesReadBy(() => app.ok("{ essays { nodes { title } } }"))).toBeLessThan(LARGE);
    expect(
      await app.ok(
        "{ essays { nodes { title } } a: essays { nodes { opening } } essay(key: {id: 1}) { length } poems { nodes { title } } }",
      ),
    ).toEqual({
      essays: { nodes: [{ title: "one" }] },
      a: { nodes: [{ opening: "true bbb" }] },
      essay: { length: LARGE },
      poems: { nodes: [{ title: `one (${LARGE})` }] },
    });
  });

  test("so they do in a payload, and in the past", async () => {
    const { updateEssay } = await app.ok(
      `mutation { updateEssay(key: {id: 1}, data: {title: "new"}) { essay { length } } }`,
    );
    expect(updateEssay.essay.length).toBe(LARGE);
    const { essay } = await app.ok(`{ essay(key: {id: 1}, asOf: {revision: "0"}) { title opening } }`);
    expect(essay).toEqual({ title: "one", opening: "true bbb" });
  });
});

describe("a statement that was written for an earlier request", () => {
  const rules = { Folder: { views: { late: { relation: "documents", where: { id: { gt: 1 } } } } } };
  const app = useApp({
    sql: `${SQL}${RESET} UPDATE document SET folder_id = 2 WHERE id = 3`,
    config: { rules },
  });

  test("is given this one's owners", async () => {
    const late = async (ids: number[]) => {
      const { folders } = await app.ok(
        `{ folders(where: {id: {in: [${ids}]}}) { nodes { late { nodes { id } } } } }`,
      );
      return folders.nodes.map((folder: any) => folder.late.nodes.map(({ id }: any) => id));
    };
    expect([await late([1]), await late([2]), await late([1, 2]), await late([1, 2])]).toEqual([
      [[2]],
      [[3]],
      [[2], [3]],
      [[2], [3]],
    ]);
  });

  test("has the parents of its rows read with it, in one more", async () => {
    const query = "{ documents { nodes { folder { name } } } }";
    expect(await app.statementsOf(() => app.ok(query))).toBe(2);
    const { documents } = await app.ok(query);
    expect(documents.nodes.map(({ folder }: any) => folder?.name)).toEqual(["one", "one", "two", undefined]);
  });
});
