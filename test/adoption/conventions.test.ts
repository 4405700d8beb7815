import { startApp, useApp } from "../support/app";
import { djangoSchema, prismaSchema, railsSchema } from "./schemas";
import { fieldsOf, mutation, revert, revisionOf, warningsAtStart } from "./support";

const having = (...names: string[]) => expect.arrayContaining(names);

describe("Prisma", () => {
  const app = useApp({
    sql: `${prismaSchema} DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET TimeZone = ''Asia/Tokyo''', current_database()); END $$`,
    config: { conventions: "prisma", rules: { Post: { relations: { categories: { orphans: "delete" } } } } },
  });

  test("names the ends of implicit junctions, with constraints or without", async () => {
    expect(await fieldsOf(app, "Category")).toEqual(["id", "name", "posts", "toDos"]);
    expect(await fieldsOf(app, "User")).toEqual(having("follows", "followsInverse", "toDos"));
    expect((await fieldsOf(app, "Query")).join()).not.toMatch(/migration/i);
  });

  test("guesses no relation that could not hold", async () => {
    expect(await fieldsOf(app, "Account")).toEqual(["id", "accountId", "categoryId"]);
  });

  test("fills ids and times, in UTC whatever the session's zone", async () => {
    const posts = `[{create: {title: "a", publishAt: "2030-01-01T09:00:00+09:00", blocks: [{create: {position: 0}}]}}]`;
    const { createUser } = await app.ok(`mutation {
      createUser(data: {email: "a", postsByAuthor: ${posts}, toDos: [{create: {categories: [{create: {name: "c"}}]}}]}) {
        user { id createdAt updatedAt toDos { nodes { id } } postsByAuthor { nodes { publishAt } } } } }`);
    const { id, createdAt, updatedAt, toDos, postsByAuthor } = createUser.user;
    expect([id, toDos.nodes[0].id]).toEqual([
      expect.stringMatching(/^c[a-z\d]{24}$/),
      expect.stringMatching(/^[\da-f-]{36}$/),
    ]);
    expect([updatedAt, postsByAuthor.nodes]).toEqual([createdAt, [{ publishAt: "2030-01-01T00:00:00Z" }]]);
    const hoursOff = `SELECT round(extract(epoch FROM "createdAt" - (now() AT TIME ZONE 'UTC')) / 3600) FROM "User"`;
    expect(await app.column(hoursOff)).toEqual(["0"]);
    expect(await app.column(`SELECT "publishAt" FROM "Post"`)).toEqual(["2030-01-01 00:00:00"]);

    const found = await app.ok(
      `{ posts(where: {publishAt: {eq: "2029-12-31T19:00:00-05:00"}}) { totalCount } }`,
    );
    expect(found.posts.totalCount).toBe(1);
    const same = await app.send(
      mutation(`updatePost(key: {id: 1}, data: {publishAt: "2030-01-01T00:00:00Z"})`),
    );
    expect([same.errors, same.extensions?.revision]).toEqual([undefined, undefined]);
  });
});

describe("Rails", () => {
  const commentable = { fields: ["commentableId"], references: "Post", when: { commentableType: "Post" } };
  const app = useApp({
    sql: railsSchema,
    config: { conventions: "rails", rules: { Comment: { foreignKeys: { post: commentable } } } },
  });

  test("finds relations and both kinds of junction by their names", async () => {
    expect(await fieldsOf(app, "Person")).toEqual(having("tags", "sections"));
    expect(await fieldsOf(app, "Post")).toEqual(having("tags", "taggings", "sections", "comments"));
    expect(await fieldsOf(app, "PersonUpdate")).toEqual(having("signInCount"));
    expect((await fieldsOf(app, "Query")).join()).not.toMatch(/migration|metadat|peopleSection/i);
  });

  test("keeps timestamps and counters, and reverts", async () => {
    const post = `{tags: [{connectOrCreate: {name: "t"}}], comments: [{create: {}}, {create: {}}]}`;
    await app.ok(mutation(`createPerson(data: {postsByAuthor: [{create: ${post}}]})`));
    expect(await app.rows("SELECT posts_count, comments_count FROM people, posts")).toEqual([["1", "2"]]);
    expect(await app.column("SELECT created_at = updated_at FROM taggings")).toEqual(["t"]);

    await app.run("UPDATE posts SET updated_at = '2001-01-01'");
    const revision = await revisionOf(
      app,
      `updatePost(key: {id: 1}, data: {title: "b", tags: {replace: []}})`,
    );
    expect(await app.column("SELECT updated_at >= created_at FROM posts")).toEqual(["t"]);
    await app.ok(revert(revision));
    expect(await app.rows("SELECT p.updated_at, tag_id FROM posts p, taggings")).toEqual([
      ["2001-01-01 00:00:00", "1"],
    ]);
  });

  test("gives way to the user's rules", async () => {
    const rules = {
      Tag: { foreignKeys: { person: false } },
      Section: { foreignKeys: { article: { fields: ["postId"], references: "Post", inverse: "parts" } } },
      Tagging: { junction: false, fields: { createdAt: { default: false } } },
      Person: { totals: { postsCount: false } },
    };
    const other = await startApp({ sql: railsSchema, config: { conventions: "rails", rules } });
    try {
      expect(await fieldsOf(other, "Tag")).toEqual(["id", "name", "personId", "taggings"]);
      expect(await fieldsOf(other, "Section")).not.toContain("post");
      expect(await fieldsOf(other, "PersonUpdate")).toContain("postsCount");
      expect((await other.send(mutation("createTagging(data: {})"))).errors[0].message).toContain(
        "createdAt",
      );
    } finally {
      await other.close();
    }
  });
});

describe("Django", () => {
  const app = useApp({
    sql: djangoSchema,
    config: {
      conventions: "django",
      rules: {
        "*": { fields: { id: { readOnly: true } }, access: { read: () => false } },
        ...Object.fromEntries(
          ["AuthUser", "BookShopLine", "BookShopGenre", "BookShopSalesorder"].map((name) => [
            name,
            { access: {} },
          ]),
        ),
        BookShopGenre: { access: {}, relations: { lines: { onDelete: "restrict" } } },
      },
    },
  });

  test("names relations without the app's prefix getting in the way", async () => {
    expect(await fieldsOf(app, "AuthUser")).toEqual(
      having("bookShopSalesorders", "bookShopSalesordersBySeller", "friends"),
    );
    expect(await fieldsOf(app, "BookShopSalesorder")).toContain("bookShopLines");
    expect(await fieldsOf(app, "BookShopLine")).toEqual(["id", "salesOrderId", "salesOrder", "genre"]);
    expect((await fieldsOf(app, "Query")).join()).not.toMatch(/migration|LineGenre|Friend/);
    expect(await fieldsOf(app, "Query")).toContain("bookShopFavourites");
  });

  test('has junctions that take no "*", and whose links go with an end unless a rule says otherwise', async () => {
    await app.ok(mutation(`createAuthUser(data: {password: "a", friends: [{create: {password: "b"}}]})`));
    expect(await app.rows("SELECT from_user_id, to_user_id FROM auth_user_friends")).toEqual([["1", "2"]]);
    const revision = await revisionOf(app, "deleteAuthUser(key: {id: 2})");
    expect([revision, await app.column("SELECT count(*) FROM auth_user_friends")]).toEqual(["2", ["0"]]);

    await app.ok(mutation("createBookShopLine(data: {salesOrder: {create: {}}, genre: [{create: {}}]})"));
    await app.fails("STILL_REFERENCED", mutation("deleteBookShopGenre(key: {id: 1})"));
    await app.ok(mutation("deleteBookShopLine(key: {id: 1})"));
  });
});

describe("the start", () => {
  test.each([
    ["prisma", prismaSchema, "User.passwordHash"],
    ["rails", railsSchema, "Person.passwordDigest"],
    ["django", djangoSchema, "AuthUser.password, DjangoSession.sessionKey, DjangoSession.sessionData"],
  ])("names the convention and the secrets of a %s database", async (name, sql, secrets) => {
    expect(await warningsAtStart(sql)).toEqual([
      expect.stringMatching(`^${secrets}: .* secret`),
      expect.stringContaining(`conventions: "${name}"`),
    ]);
  });

  test("points out row security, a field that nothing fills, and a slip under *", async () => {
    const sql = `CREATE TABLE memo (id int PRIMARY KEY, code text NOT NULL, api_key text NOT NULL, share_token text);
      ALTER TABLE memo ENABLE ROW LEVEL SECURITY;
      CREATE TABLE own (id int PRIMARY KEY); ALTER TABLE own ENABLE ROW LEVEL SECURITY;
      DO $$ BEGIN EXECUTE format('ALTER TABLE own OWNER TO %I', current_database()); END $$`;
    const rules = {
      "*": { fields: { apikey: { hidden: true } } },
      Memo: {
        fields: { code: { hidden: true }, apiKey: { writeOnly: true }, shareToken: { hidden: false } },
      },
    };
    expect(await warningsAtStart(sql, { rules })).toEqual([
      expect.stringMatching(/"apikey".*Did you mean "apiKey"/),
      expect.stringMatching(/^Memo.code: a value is required/),
      expect.stringMatching(/^Own: row security does not bind/),
      expect.stringMatching(/^Memo: row security/),
    ]);
    const auth = { anonymous: true, settings: () => ({}) };
    expect((await warningsAtStart(sql, { rules, auth })).slice(2)).toEqual([
      expect.stringMatching(/^Own: .* unless auth.settings gives each a role/),
    ]);
  });
});
