import { useApp } from "../support/app";
import { fieldsOf, mutation, revert, revisionOf } from "./support";

describe("a declared junction whose rows repeat", () => {
  const events: string[] = [];
  const app = useApp({
    each: true,
    sql: `CREATE TABLE club (id int PRIMARY KEY, fan_count int); CREATE TABLE fan (id int PRIMARY KEY);
      CREATE TABLE club_fan (id serial PRIMARY KEY, club_id int NOT NULL REFERENCES club, fan_id int NOT NULL REFERENCES fan, note text, place int);
      INSERT INTO club VALUES (1, 2); INSERT INTO fan VALUES (1), (2), (3);
      INSERT INTO club_fan (club_id, fan_id, note, place) VALUES (1, 1, 'first', 0), (1, 1, 'again', 2), (1, 2, null, 1);`,
    config: {
      rules: {
        ClubFan: { junction: ["fan", "club"] },
        Club: {
          totals: { fanCount: { count: "fans" } },
          relations: {
            fans: {
              position: "place",
              beforeAppend: ({ item }: any) => void events.push(`+${item.id}`),
              beforeRemove: ({ item }: any) => void events.push(`-${item.id}`),
            },
          },
        },
      },
    },
  });
  beforeEach(() => (events.length = 0));
  const fans = async (asOf = "") =>
    (await app.ok(`{ club(key: {id: 1}${asOf}) { fans { nodes { id } } } }`)).club.fans.nodes.map(
      ({ id }: any) => id,
    );

  test("shows one link for them, and each row as a row", async () => {
    const { club } = await app.ok(
      "{ club(key: {id: 1}) { fans { totalCount edges { link { note } } } clubFans { totalCount } } }",
    );
    expect(club).toEqual({
      fans: { totalCount: 2, edges: [{ link: { note: "first" } }, { link: { note: null } }] },
      clubFans: { totalCount: 3 },
    });
  });

  test.each([
    "removeClubFans(key: {id: 1}, items: [{id: 1}])",
    "replaceClubFans(key: {id: 1}, items: [{connect: {id: 2}}])",
  ])("removes them all as one link, and a revert brings all back: %s", async (field) => {
    const { data, extensions } = await app.send(
      `mutation { edit: ${field} { club { fanCount } changes { kind } } }`,
    );
    expect(data.edit.club.fanCount).toBe(1);
    expect(data.edit.changes.filter(({ kind }: any) => kind === "REMOVE")).toHaveLength(1);
    expect(await app.column("SELECT id FROM club_fan")).toEqual(["3"]);
    await app.ok(revert(extensions.revision));
    expect(await app.column("SELECT note FROM club_fan ORDER BY id")).toEqual(["first", "again", null]);
    expect([events, await fans()]).toEqual([
      ["-1", "+1"],
      [1, 2],
    ]);
  });

  test("keeps the link while one of its rows stays", async () => {
    await app.ok(mutation("deleteClubFan(key: {id: 1})", "createClubFan(data: {clubId: 1, fanId: 2})"));
    expect([events, (await fans()).sort()]).toEqual([[], [1, 2]]);
  });

  test("counts places by links", async () => {
    const revision = await revisionOf(
      app,
      "appendClubFans(key: {id: 1}, items: [{connect: {id: 1}}, {connect: {id: 3}}], at: 1)",
    );
    expect([events, await fans()]).toEqual([["+3"], [1, 3, 2]]);
    await app.ok(mutation("moveClubFans(key: {id: 1}, item: {id: 1}, to: 2)"));
    expect([await fans(), await fans(`, asOf: {revision: "${revision}"}`)]).toEqual([
      [3, 2, 1],
      [1, 3, 2],
    ]);
  });

  test("gets one row from racing appends", async () => {
    const append = () => app.ok(mutation("appendClubFans(key: {id: 1}, items: [{connect: {id: 3}}])"));
    await Promise.all(Array.from({ length: 5 }, append));
    expect(await app.column("SELECT count(*) FROM club_fan WHERE fan_id = 3")).toEqual(["1"]);
  });
});

describe("a junction with a polymorphic end", () => {
  const app = useApp({
    sql: `CREATE TABLE post (id int PRIMARY KEY); CREATE TABLE tag (id int PRIMARY KEY);
      CREATE TABLE tagging (id serial PRIMARY KEY, tag_id int NOT NULL, owner_type text NOT NULL, owner_id int NOT NULL);
      INSERT INTO post VALUES (1); INSERT INTO tag VALUES (1), (2); INSERT INTO tagging (tag_id, owner_type, owner_id) VALUES (1, 'Photo', 1);`,
    config: {
      rules: {
        Tagging: {
          foreignKeys: {
            tag: { fields: ["tagId"], references: "Tag" },
            post: { fields: ["ownerId"], references: "Post", when: { ownerType: "Post" }, across: "topics" },
          },
          junction: ["post", "tag"],
        },
      },
    },
  });

  test("links only its own kind", async () => {
    const links = () => app.column("SELECT owner_type || tag_id FROM tagging ORDER BY id");
    expect((await app.ok("{ tag(key: {id: 1}) { posts { totalCount } } }")).tag.posts.totalCount).toBe(0);
    await app.fails("NOT_FOUND", mutation("appendPostTopics(key: {id: 1}, items: [{connect: {id: 9}}])"));
    await app.ok(mutation("appendPostTopics(key: {id: 1}, items: [{connect: {id: 1}}])"));
    expect(await links()).toEqual(["Photo1", "Post1"]);
    await app.ok(mutation("replaceTagPosts(key: {id: 1}, items: [])"));
    expect(await links()).toEqual(["Photo1"]);
  });
});

describe("a declared key", () => {
  const owner = { owner: { fields: ["ownerId"], references: "Person" } };
  const app = useApp({
    each: true,
    sql: `CREATE TABLE person (id int PRIMARY KEY); INSERT INTO person VALUES (1), (2);
      CREATE TABLE ticket (id serial PRIMARY KEY, title text NOT NULL, state text NOT NULL DEFAULT 'new', open bool NOT NULL DEFAULT true,
        owner_id int REFERENCES person ON DELETE CASCADE, size int GENERATED ALWAYS AS (length(title)) STORED);
      INSERT INTO ticket (title, owner_id) VALUES ('a', 1);
      CREATE VIEW open_ticket AS SELECT id, title, state, open, owner_id, upper(title) AS shout FROM ticket WHERE open;
      CREATE VIEW workload AS SELECT owner_id, count(*)::int AS tickets FROM ticket GROUP BY 1;
      CREATE VIEW summary AS SELECT DISTINCT id, title FROM ticket;
      CREATE FUNCTION retitle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE ticket SET title = NEW.title WHERE id = OLD.id; RETURN NEW; END $$;
      CREATE TRIGGER retitle INSTEAD OF UPDATE ON summary FOR EACH ROW EXECUTE FUNCTION retitle();
      CREATE TABLE setting (name text, value text); INSERT INTO setting VALUES ('twice', '1'), ('twice', '2'), ('once', '3');`,
    config: {
      rules: {
        OpenTicket: { key: ["id"], foreignKeys: owner },
        Workload: { key: ["ownerId"], foreignKeys: { owner: { ...owner.owner, inverse: "workload" } } },
        Summary: { key: ["id"] },
        Setting: { key: ["name"] },
      },
    },
  });

  test("gives a view the mutations that PostgreSQL can carry out", async () => {
    const mutations = (await fieldsOf(app, "Mutation")).filter((name) =>
      /^(create|update|delete)(OpenTicket|Workload|Summary)$/.test(name),
    );
    expect(mutations.sort()).toEqual([
      "createOpenTicket",
      "deleteOpenTicket",
      "updateOpenTicket",
      "updateSummary",
    ]);
    expect(await fieldsOf(app, "OpenTicketUpdate")).not.toContain("shout");
    await app.ok(mutation(`updateSummary(key: {id: 1}, data: {title: "b"})`));
    expect(await app.column("SELECT title FROM ticket")).toEqual(["b"]);
  });

  test("gives a view lookups and relations, which do not hold up a deletion", async () => {
    expect(await app.ok("{ workload(key: {ownerId: 1}) { owner { workload { tickets } } } }")).toEqual({
      workload: { owner: { workload: { tickets: 1 } } },
    });
    await app.ok(mutation("deletePerson(key: {id: 1})"));
  });

  test("writes through a view, with the table's defaults", async () => {
    await app.ok(
      mutation(
        `appendPersonOpenTicketsByOwner(key: {id: 2}, items: [{create: {title: "b"}}, {create: {title: "c", state: "x"}}])`,
      ),
    );
    expect(await app.rows("SELECT title, state, owner_id FROM ticket WHERE id > 1 ORDER BY title")).toEqual([
      ["b", "new", "2"],
      ["c", "x", "2"],
    ]);
    await app.fails("BAD_USER_INPUT", mutation("createOpenTicket(data: {})"));
    await app.ok(revert(await revisionOf(app, `updateOpenTicket(key: {id: 1}, data: {title: "z"})`)));
    expect(await app.column("SELECT title FROM ticket WHERE id = 1")).toEqual(["a"]);
  });

  test("refuses to revert what took a row out of a view", async () => {
    const { data, extensions } = await app.send(
      "mutation { updateOpenTicket(key: {id: 1}, data: {open: false}) { openTicket { id } } }",
    );
    expect(data.updateOpenTicket.openTicket).toBeNull();
    await app.fails("CONFLICT", revert(extensions.revision));
  });

  test("is kept unique by the server, also in a race", async () => {
    await app.fails("UNIQUE_VIOLATION", mutation(`createSetting(data: {name: "once"})`));
    const answers = await Promise.all(
      [1, 2, 3, 4].map(() => app.send(mutation(`createSetting(data: {name: "new"})`))),
    );
    expect(answers.filter(({ errors }) => !errors)).toHaveLength(1);
    await app.fails("UNIQUE_VIOLATION", mutation(`updateSetting(key: {name: "new"}, data: {name: "once"})`));
  });

  test("does not change two rows for one key", async () => {
    await app.fails("CONFLICT", mutation(`updateSetting(key: {name: "twice"}, data: {value: "9"})`));
    await app.fails("CONFLICT", mutation(`deleteSetting(key: {name: "twice"})`));
    await app.ok(mutation(`deleteSetting(key: {name: "once"})`));
    expect(await app.column("SELECT value FROM setting ORDER BY 1")).toEqual(["1", "2"]);
  });
});
