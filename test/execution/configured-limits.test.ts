import { BLOG, createTag, postBody } from "../server/blog";
import { useApp } from "../support/app";

describe("with low limits", () => {
  const app = useApp({
    sql: `${BLOG} INSERT INTO post (title) SELECT 'more' FROM generate_series(1, 10);`,
    config: {
      limits: {
        bodyBytes: 500,
        maxPageSize: 8,
        selectionDepth: 4,
        inputDepth: 3,
        selections: 20,
        items: 3,
        responseObjects: 15,
      },
    },
  });

  test("the default page shrinks to the largest one", async () => {
    expect((await app.ok("{ posts { nodes { id } } }")).posts.nodes).toHaveLength(8);
  });

  test.each([
    ["maxPageSize", "{ posts(first: 9) { nodes { id } } }"],
    ["selectionDepth", "{ posts { nodes { tags { nodes { id } } } } }"],
    ["inputDepth", "{ posts(where: { not: { not: { id: { eq: 1 } } } }) { totalCount } }"],
    ["selections", `{ ${[..."abcdefghijklmnopqrstu"].map((alias) => `${alias}: __typename`).join()} }`],
    ["responseObjects", "{ a: posts { nodes { id } } b: posts { nodes { id } } }"],
    [
      "items",
      `mutation { appendPostTags(key: { id: 2 }, items: [${[..."abcd"].map((name) => `{ create: { name: "${name}" } }`).join()}]) { __typename } }`,
    ],
  ])("%s applies, and nothing changes", async (_, query) => {
    await app.fails("LIMIT_EXCEEDED", query);
    expect(await app.column("SELECT count(*) FROM tag")).toEqual(["2"]);
  });

  test("bodyBytes applies", async () => {
    expect((await postBody(app.url, JSON.stringify({ query: createTag("x".repeat(500)) }))).status).toBe(413);
  });
});

describe("past the time limit", () => {
  const app = useApp({
    sql: BLOG,
    config: {
      limits: { timeoutMs: 2_000 },
      pool: { size: 1 },
      rules: { Tag: { beforeCreate: ({ row }: any) => row.name === "stuck" && new Promise(() => {}) } },
    },
  });

  test("a hook that never returns is given up, and its connection is free again", async () => {
    await app.fails("LIMIT_EXCEEDED", createTag("stuck"));
    await app.ok(createTag("next"));
    expect(await app.column("SELECT name FROM tag WHERE id > 2")).toEqual(["next"]);
  });
});
