import { connect, ID, keys, nodes, useSeeded } from "../seeded";

const softDelete = "deletedAt";
const { app, mutate, refuse, stored } = useSeeded({
  tables: `CREATE TABLE blog (${ID});
    CREATE TABLE post (${ID}, blog_id int REFERENCES blog, slug text UNIQUE, position int, deleted_at timestamptz, UNIQUE (blog_id, position));
    CREATE TABLE reply (${ID}, post_id int NOT NULL REFERENCES post ON DELETE CASCADE, deleted_at timestamptz);
    CREATE TABLE image (${ID}, post_id int NOT NULL REFERENCES post ON DELETE CASCADE);
    CREATE TABLE tag (${ID});
    CREATE TABLE post_tag (post_id int REFERENCES post, tag_id int REFERENCES tag, PRIMARY KEY (post_id, tag_id));`,
  seed: `INSERT INTO blog VALUES (1); INSERT INTO post VALUES (1, 1, 'a', 0), (2, 1, 'b', 1), (3, 1, 'c', 2);
    INSERT INTO reply VALUES (1, 1), (2, 1); INSERT INTO image VALUES (1, 1);
    INSERT INTO tag VALUES (1); INSERT INTO post_tag VALUES (1, 1), (2, 1);`,
  rules: {
    Blog: { relations: { posts: { orphans: "delete", position: "position" } } },
    Post: { softDelete },
    Reply: { softDelete },
  },
});

const DELETE = "deletePost(key: { id: 1 })";
const RESTORE = "restorePost(key: { id: 1 })";
const hidden = (table: string) => stored(`SELECT id FROM ${table} WHERE deleted_at IS NOT NULL ORDER BY id`);
const listed = async () =>
  (await app.ok("{ blog(key: { id: 1 }) { posts { nodes { id } } } }")).blog.posts.nodes.map(
    ({ id }: any) => id,
  );

test("a deleted row is hidden everywhere, and keeps its foreign keys and links", async () => {
  expect(await mutate(`a: ${DELETE} { post { id } }`)).toEqual({ a: { post: null } });
  expect(
    await app.ok(`{ post(key: { id: 1 }) { id } posts { totalCount } tag(key: { id: 1 }) { posts { nodes { id } } }
      blogs(where: { posts: { some: { slug: { eq: "a" } } } }) { totalCount } }`),
  ).toEqual({ post: null, posts: { totalCount: 2 }, tag: { posts: nodes(2) }, blogs: { totalCount: 0 } });
  expect(
    await stored(
      "SELECT blog_id, tag_id FROM post JOIN post_tag ON post_id = id WHERE deleted_at IS NOT NULL",
    ),
  ).toEqual(["1 1"]);
});

test("children are soft-deleted if they can be, and otherwise left alone", async () => {
  await mutate(DELETE);
  expect(await hidden("reply")).toEqual(["1", "2"]);
  expect(await stored("SELECT * FROM image")).toEqual(["1 1"]);
});

test.each([
  ["NOT_FOUND", DELETE],
  ["NOT_FOUND", `updatePost(key: { id: 1 }, data: { slug: "z" })`],
  ["NOT_FOUND", `appendTagPosts(key: { id: 1 }, items: ${connect(1)})`],
  ["NOT_FOUND", `createImage(data: { postId: 1 })`],
  ["UNIQUE_VIOLATION", `createPost(data: { slug: "a" })`],
  ["UNIQUE_VIOLATION", `appendBlogPosts(key: { id: 1 }, items: [{ connectOrCreate: { slug: "a" } }])`],
])("after a deletion, %s is the answer to %s", async (code, field) => {
  await refuse(code, DELETE, field);
  await mutate(DELETE);
  await refuse(code, field);
});

test("restore brings back the children that went with the row, and no others", async () => {
  await mutate("deleteReply(key: { id: 2 })", DELETE);
  expect(await mutate(`a: ${RESTORE} { post { replies { nodes { id } } tags { nodes { id } } } }`)).toEqual({
    a: { post: { replies: nodes(1), tags: nodes(1) } },
  });
  expect([await hidden("post"), await hidden("reply")]).toEqual([[], ["2"]]);
});

test("an orphan is soft-deleted, and restore puts it back in its collection", async () => {
  await mutate(`removeBlogPosts(key: { id: 1 }, items: ${keys(1)})`);
  expect([await hidden("post"), await listed()]).toEqual([["1"], [2, 3]]);
  await mutate(RESTORE);
  expect((await listed()).sort()).toEqual([1, 2, 3]);
});

test("replace leaves the links of a deleted row for its return", async () => {
  await mutate(DELETE);
  await mutate("replaceTagPosts(key: { id: 1 }, items: [])", RESTORE);
  expect(await stored("SELECT * FROM post_tag")).toEqual(["1 1"]);
});

test("an ordered list closes the gap, and can be edited around a deleted row", async () => {
  const positions = () => stored("SELECT position FROM post WHERE deleted_at IS NULL ORDER BY 1");
  await mutate(DELETE);
  expect(await positions()).toEqual(["0", "1"]);
  await mutate(
    "appendBlogPosts(key: { id: 1 }, items: [{ create: {} }])",
    "moveBlogPosts(key: { id: 1 }, item: { id: 3 }, to: 0)",
  );
  expect(await listed()).toEqual([3, 2, 100]);
  await mutate(RESTORE);
  expect(await positions()).toEqual(["0", "1", "2", "3"]);
});

test("a row that is made and orphaned in one operation is not kept", async () => {
  await mutate(
    `appendBlogPosts(key: { id: 1 }, items: [{ create: { slug: "d", replies: [{ create: {} }] } }])`,
    `removeBlogPosts(key: { id: 1 }, items: [{ slug: "d" }])`,
  );
  expect(await stored("SELECT (SELECT count(*) FROM post), count(*) FROM reply")).toEqual(["3 2"]);
});

test("children of an owner that goes for good are soft-deleted", async () => {
  await mutate("deleteBlog(key: { id: 1 })");
  expect([await hidden("post"), await hidden("reply")]).toEqual([
    ["1", "2", "3"],
    ["1", "2"],
  ]);
});
