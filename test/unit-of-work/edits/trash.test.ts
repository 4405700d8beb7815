import { ID, nodes, useSeeded } from "../seeded";

const deletions: number[] = [];
const { app, mutate, refuse, stored } = useSeeded({
  tables: `CREATE TABLE blog (${ID}, size int NOT NULL DEFAULT 0);
    CREATE TABLE post (${ID}, blog_id int REFERENCES blog, parent_id int REFERENCES post ON DELETE SET NULL, position int,
      deleted boolean NOT NULL, UNIQUE (blog_id, position));
    CREATE TABLE reply (${ID}, post_id int NOT NULL REFERENCES post, is_active boolean);
    CREATE TABLE vote (${ID}, reply_id int NOT NULL REFERENCES reply, deleted_at timestamptz);
    CREATE TABLE image (${ID}, post_id int NOT NULL REFERENCES post ON DELETE CASCADE);
    CREATE TABLE tag (${ID});
    CREATE TABLE post_tag (post_id int REFERENCES post, tag_id int REFERENCES tag, PRIMARY KEY (post_id, tag_id));`,
  seed: `INSERT INTO blog VALUES (1, 2); INSERT INTO post VALUES (1, 1, NULL, 0, false), (2, 1, 1, 1, false), (3, 1, NULL, 2, true);
    INSERT INTO reply VALUES (1, 1, true), (2, 1, NULL), (3, 1, false), (4, 1, true), (5, 3, false);
    INSERT INTO vote VALUES (1, 1), (2, 4); INSERT INTO image VALUES (1, 1);
    INSERT INTO tag VALUES (1), (2); INSERT INTO post_tag VALUES (1, 1), (1, 2), (2, 2);`,
  rules: {
    Blog: {
      relations: { posts: { orphans: "delete", position: "position" } },
      totals: { size: { count: "posts" } },
    },
    Post: {
      softDelete: { field: "deleted", list: true, purge: true },
      beforeDelete: ({ row }: any) => void deletions.push(row.id),
      relations: { replies: { orphans: "delete" }, tags: { orphans: "delete" } },
    },
    Reply: {
      softDelete: { field: "isActive", deletedWhen: false },
      relations: { votes: { orphans: "delete" } },
    },
    Vote: { softDelete: "deletedAt" },
  },
});
beforeEach(() => (deletions.length = 0));

const DELETE = "deletePost(key: { id: 1 })";
const RESTORE = "restorePost(key: { id: 1 })";
const PURGE = "purgePost(key: { id: 1 })";
const shown = async () => {
  const data = await app.ok("{ posts { nodes { id } } replies { nodes { id } } votes { nodes { id } } }");
  return Object.values(data).map((page: any) => page.nodes.map(({ id }: any) => id).join(""));
};
const everything = () =>
  stored(
    ["blog", "post", "reply", "vote", "image", "tag", "post_tag"]
      .map((table) => `SELECT '${table}', t::text FROM ${table} t`)
      .join(" UNION ALL ") + " ORDER BY 1, 2",
  );

describe("soft delete by a boolean", () => {
  test("the flag hides a row either way round, and a null does not", async () => {
    expect(await shown()).toEqual(["12", "124", "12"]);
    await refuse("NOT_FOUND", "createReply(data: { postId: 3 })");
  });

  test("a new row is live, and a deletion sets the flags, the total and the positions", async () => {
    await mutate("createPost(data: { blogId: 1, replies: [{ create: {} }] })", DELETE);
    expect(await shown()).toEqual(["2100", "100", ""]);
    expect(await stored("SELECT id, position FROM post WHERE NOT deleted ORDER BY 1")).toEqual([
      "2 0",
      "100 1",
    ]);
    expect(await stored("SELECT id FROM reply WHERE is_active IS NOT FALSE")).toEqual(["100"]);
    expect(await stored("SELECT size FROM blog")).toEqual(["2"]);
  });

  test("restore brings back the children that went with the row, and no others", async () => {
    await mutate("deleteReply(key: { id: 4 })");
    await mutate(DELETE);
    await mutate(RESTORE);
    expect(await shown()).toEqual(["12", "12", "1"]);
    await mutate(DELETE, RESTORE);
    expect(await shown()).toEqual(["12", "12", "1"]);
  });

  test("where another program set the flags, only the row itself comes back", async () => {
    await mutate("restorePost(key: { id: 3 })");
    expect(await shown()).toEqual(["123", "124", "12"]);
  });

  test("the past shows the row, and the deletion reverts", async () => {
    const { extensions } = await app.send(`mutation { ${DELETE} { __typename } }`);
    const at = (revision: number) =>
      `post(key: { id: 1 }, asOf: { revision: ${revision} }) { replies { nodes { id } } }`;
    expect(await app.ok(`{ a: ${at(extensions.revision - 1)} b: ${at(extensions.revision)} }`)).toEqual({
      a: { replies: nodes(1, 2, 4) },
      b: null,
    });
    await mutate(`revertRevision(id: ${extensions.revision})`);
    expect(await shown()).toEqual(["12", "124", "12"]);
  });
});

describe("the list of deleted rows", () => {
  test("filters, sorts, pages and counts them", async () => {
    await mutate(DELETE);
    expect(
      await app.ok(`{ a: deletedPosts(first: 1, orderBy: [{ id: DESC }]) { totalCount nodes { id deleted blog { id } } }
        b: deletedPosts(where: { id: { lt: 3 } }) { nodes { id } } }`),
    ).toEqual({ a: { totalCount: 2, nodes: [{ id: 3, deleted: true, blog: { id: 1 } }] }, b: nodes(1) });
  });

  test("shows them nowhere else in the same response", async () => {
    await mutate(DELETE);
    const data = await app.ok("{ deletedPosts { nodes { id } } posts { nodes { id parent { id } } } }");
    expect(data.posts.nodes).toEqual([{ id: 2, parent: null }]);
  });

  test("it and the purge exist only on request", async () => {
    await app.fails("GRAPHQL_VALIDATION_FAILED", "{ deletedReplies { totalCount } }");
    await refuse("GRAPHQL_VALIDATION_FAILED", "purgeReply(key: { id: 1 })");
  });
});

describe.each([
  ["live", []],
  ["deleted", [DELETE]],
])("purging a %s row", (_, earlier) => {
  beforeEach(() => Promise.all(earlier.map((field) => mutate(field))));

  test("takes its children and shared orphans for good, and runs its hook once", async () => {
    await mutate(PURGE);
    expect(await everything()).toEqual([
      "blog (1,1)",
      "post (2,1,,0,f)",
      expect.stringMatching(/^post \(3,1,,\d,t\)$/),
      "post_tag (2,2)",
      "reply (5,3,f)",
      "tag (2)",
    ]);
    expect(deletions).toEqual([1]);
    await refuse("NOT_FOUND", RESTORE);
  });

  test("reverts", async () => {
    const before = await everything();
    const { extensions } = await app.send(`mutation { ${PURGE} { __typename } }`);
    await mutate(`revertRevision(id: ${extensions.revision})`);
    expect(await everything()).toEqual(before);
  });
});
