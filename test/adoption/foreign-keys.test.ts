import { Client } from "pg";
import { useApp } from "../support/app";
import { eventually, gate } from "../support/waiting";
import { fieldsOf, mutation, revert, revisionOf } from "./support";

describe("a declared foreign key", () => {
  let pause: (() => Promise<void>) | undefined;
  const app = useApp({
    each: true,
    sql: `CREATE TABLE team (id serial PRIMARY KEY, code text UNIQUE, captain_id int);
      CREATE TABLE player (id serial PRIMARY KEY, team_code text, name text);
      CREATE TABLE visit (team_id int);
      INSERT INTO team (code) VALUES ('a'), ('b'); INSERT INTO player (team_code) VALUES ('a'), ('gone');`,
    config: {
      rules: {
        Player: {
          foreignKeys: { team: { fields: ["teamCode"], references: "Team", referencedFields: ["code"] } },
          beforeCreate: () => pause?.(),
        },
        Team: { foreignKeys: { captain: { fields: ["captainId"], references: "Player", inverse: "leads" } } },
        Visit: { foreignKeys: { team: { fields: ["teamId"], references: "Team" } } },
      },
    },
  });
  afterEach(() => (pause = undefined));

  test("has both ends, and a key that leads nowhere reads as null", async () => {
    expect(await fieldsOf(app, "Team")).toEqual(expect.arrayContaining(["players", "captain", "visits"]));
    expect((await app.ok("{ players { nodes { team { code } } } }")).players.nodes).toEqual([
      { team: { code: "a" } },
      { team: null },
    ]);
    await app.ok(mutation(`updatePlayer(key: {id: 2}, data: {name: "still editable"})`));
    await app.ok(mutation("updatePlayer(key: {id: 2}, data: {team: null})"));
    expect(await app.column("SELECT team_code FROM player WHERE id = 2")).toEqual([null]);
  });

  test("refuses a missing parent by every route", async () => {
    await app.fails("NOT_FOUND", mutation(`createPlayer(data: {teamCode: "x"})`));
    await app.fails("NOT_FOUND", mutation("updateTeam(key: {id: 1}, data: {captainId: 9})"));
    await app.fails("NOT_FOUND", mutation("updateTeam(key: {id: 1}, data: {captain: {connect: {id: 9}}})"));
  });

  test("keeps a parent that has children, and takes them along when its key changes", async () => {
    await app.fails("STILL_REFERENCED", mutation("deleteTeam(key: {id: 1})"));
    await app.ok(mutation(`updateTeam(key: {id: 1}, data: {code: "c"})`));
    expect(await app.column("SELECT team_code FROM player WHERE id = 1")).toEqual(["c"]);
    await app.run("INSERT INTO visit VALUES (2)");
    await app.fails("STILL_REFERENCED", mutation("updateTeam(key: {id: 2}, data: {id: 7})"));
  });

  test("makes rows that point at each other", async () => {
    await app.ok(
      mutation(`createTeam(data: {code: "n", captain: {create: {name: "x", team: {connect: {code: "n"}}}}})`),
    );
    expect(await app.rows("SELECT code, captain_id FROM team WHERE id = 3")).toEqual([["n", "3"]]);
    expect(await app.column("SELECT team_code FROM player WHERE id = 3")).toEqual(["n"]);
  });

  test("does not revert onto a parent that was deleted outside", async () => {
    const revision = await revisionOf(app, "deletePlayer(key: {id: 1})");
    await app.run("DELETE FROM team WHERE id = 1");
    await app.fails("CONFLICT", revert(revision));
  });

  const waiting =
    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
  const untilOneWaits = () => eventually(async () => expect(await app.column(waiting)).toEqual(["1"]));

  /** Runs `rival` while a new player of team b is linked but not yet stored. */
  async function duringLink(rival: string) {
    const [arrived, release] = [gate(), gate()];
    pause = () => (arrived.open(), release.opened);
    const linking = app.ok(mutation(`createPlayer(data: {teamCode: "b"})`));
    await arrived.opened;
    const answer = app.send(mutation(rival));
    await untilOneWaits();
    release.open();
    await linking;
    return answer;
  }

  test("makes a deletion wait for whoever is linking", async () => {
    const { errors } = await duringLink("deleteTeam(key: {id: 2})");
    expect(errors[0].extensions.code).toBe("STILL_REFERENCED");
  });

  test("makes a change of key wait for whoever is linking", async () => {
    expect((await duringLink(`updateTeam(key: {id: 2}, data: {code: "z"})`)).errors).toBeUndefined();
    expect(await app.column("SELECT team_code FROM player WHERE id = 3")).toEqual(["z"]);
  });

  test("makes a link wait for whoever is deleting", async () => {
    const other = new Client(app.database.url);
    await other.connect();
    await other.query("BEGIN; DELETE FROM team WHERE id = 2");
    const refused = app.fails("NOT_FOUND", mutation(`createPlayer(data: {teamCode: "b"})`));
    await untilOneWaits();
    await other.query("COMMIT");
    await Promise.all([refused, other.end()]);
  });
});

describe("a polymorphic association", () => {
  const events: string[] = [];
  const about = (type: string) => ({ fields: ["subjectId"], references: type, when: { subjectType: type } });
  const comments = (owner: string, rules = {}) => ({
    totals: { commentCount: { count: "comments" } },
    relations: {
      comments: {
        position: "position",
        beforeAppend: ({ item }: any) => void events.push(`${owner} +${item.body}`),
        beforeRemove: ({ item }: any) => void events.push(`${owner} -${item.body}`),
        ...rules,
      },
    },
  });
  const app = useApp({
    each: true,
    sql: `CREATE TABLE post (id int PRIMARY KEY, comment_count int); CREATE TABLE photo (id int PRIMARY KEY, comment_count int);
      CREATE TABLE comment (id serial PRIMARY KEY, body text, subject_type text, subject_id int, position int,
        UNIQUE (subject_type, subject_id, position), UNIQUE (subject_type, subject_id, body));
      INSERT INTO post VALUES (1, 2); INSERT INTO photo VALUES (1, 2), (2, 0);
      INSERT INTO comment (body, subject_type, subject_id, position) VALUES
        ('a', 'Post', 1, 0), ('b', 'Post', 1, 1), ('c', 'Photo', 1, 0), ('d', 'Photo', 1, 1), ('e', 'Video', 1, 0);`,
    config: {
      rules: {
        Comment: { foreignKeys: { post: about("Post"), photo: about("Photo") } },
        Post: {
          ...comments("post", { orphans: "delete" }),
          proxies: { bodies: { relation: "comments", field: "body" } },
        },
        Photo: comments("photo"),
      },
    },
  });
  beforeEach(() => (events.length = 0));
  const stored = async () =>
    (
      await app.column(
        "SELECT concat_ws(':', body, subject_type, subject_id, position) FROM comment ORDER BY id",
      )
    ).join(" ");
  const START = "a:Post:1:0 b:Post:1:1 c:Photo:1:0 d:Photo:1:1 e:Video:1:0";
  const bodies = (connection: any) => connection.nodes.map(({ body }: any) => body).join("");

  test("keeps the kinds apart in pages, counts, to-ones, filters and orders", async () => {
    const data = await app.ok(`{
      post(key: {id: 1}) { comments { totalCount nodes { body } } }
      onPhotos: comments(where: {photo: {id: {eq: 1}}}) { nodes { body } }
      onNoPost: comments(where: {post: null}) { nodes { body } }
      sorted: comments(orderBy: [{photo: {id: ASC}}]) { nodes { body } }
      photos(where: {comments: {some: {body: {eq: "a"}}}}) { totalCount }
      comment(key: {id: 3}) { post { id } photo { id } }
    }`);
    expect([data.post.comments, data.onPhotos, data.onNoPost, data.sorted].map(bodies)).toEqual([
      "ab",
      "cd",
      "cde",
      "cdabe",
    ]);
    expect([data.post.comments.totalCount, data.photos.totalCount]).toEqual([2, 0]);
    expect(data.comment).toEqual({ post: null, photo: { id: 1 } });
  });

  test.each([
    "appendPhotoComments(key: {id: 1}, items: [{connect: {id: 1}}])",
    `updateComment(key: {id: 1}, data: {subjectType: "Photo"})`,
    "updateComment(key: {id: 1}, data: {photo: {connect: {id: 1}}})",
  ])("moves a row to another kind of owner with the same id, and back: %s", async (field) => {
    const revision = await revisionOf(app, field);
    expect(await stored()).toBe("a:Photo:1:2 b:Post:1:0 c:Photo:1:0 d:Photo:1:1 e:Video:1:0");
    expect(events).toEqual(["post -a", "photo +a"]);
    expect(
      await app.column(
        "SELECT comment_count FROM post UNION ALL SELECT comment_count FROM photo WHERE id = 1",
      ),
    ).toEqual(["1", "3"]);
    await app.ok(revert(revision));
    expect(await stored()).toBe(START);
    const past = (root: string) =>
      `${root}(key: {id: 1}, asOf: {revision: "${revision}"}) { comments { nodes { body } } }`;
    const { post, photo } = await app.ok(`{ ${past("post")} ${past("photo")} }`);
    expect([post.comments, photo.comments].map(bodies)).toEqual(["b", "cda"]);
  });

  test("reorders, clears and deletes for one kind alone", async () => {
    await app.ok(mutation("movePhotoComments(key: {id: 1}, item: {id: 4}, to: 0)"));
    expect(await stored()).toBe("a:Post:1:0 b:Post:1:1 c:Photo:1:1 d:Photo:1:0 e:Video:1:0");
    await app.fails("STILL_REFERENCED", mutation("deletePhoto(key: {id: 1})"));
    await app.ok(mutation("replacePhotoComments(key: {id: 1}, items: [])", "deletePhoto(key: {id: 1})"));
    expect(await stored()).toBe("a:Post:1:0 b:Post:1:1 c d e:Video:1:0");
    await app.ok(mutation("deletePost(key: {id: 1})"));
    expect(await stored()).toBe("c d e:Video:1:0");
  });

  test("deletes an orphan, unless another kind of owner takes it up", async () => {
    await app.ok(
      mutation(
        "replacePostComments(key: {id: 1}, items: [])",
        "appendPhotoComments(key: {id: 2}, items: [{connect: {id: 2}}])",
      ),
    );
    expect(await stored()).toBe("b:Photo:2:0 c:Photo:1:0 d:Photo:1:1 e:Video:1:0");
  });

  test("lets the owner complete a key that has the type in it", async () => {
    await app.ok(mutation(`updatePost(key: {id: 1}, data: {bodies: ["c", "a"]})`));
    expect(await stored()).toBe("a:Post:1:1 c:Photo:1:0 d:Photo:1:1 e:Video:1:0 c:Post:1:0");
  });

  test("checks the parent of the kind that the row names, and leaves other kinds alone", async () => {
    await app.fails("NOT_FOUND", mutation(`createComment(data: {subjectType: "Post", subjectId: 2})`));
    await app.ok(mutation(`createComment(data: {body: "f", subjectType: "Video", subjectId: 9})`));
    await app.ok(mutation(`createComment(data: {body: "g", photo: {connect: {id: 2}}, post: null})`));
    await app.ok(mutation("updateComment(key: {id: 3}, data: {post: null})"));
    expect(await stored()).toBe(`${START} f:Video:9 g:Photo:2:0`);
  });

  test.each([
    "createComment(data: {post: {connect: {id: 1}}, photo: {connect: {id: 1}}})",
    `createComment(data: {post: {connect: {id: 1}}, subjectType: "Photo"})`,
    `appendPostComments(key: {id: 1}, items: [{create: {subjectType: "Photo"}}])`,
  ])("refuses two owners: %s", (field) => app.fails("BAD_USER_INPUT", mutation(field)));
});

describe("two keys that differ only in their `when`", () => {
  const role = (name: string) => ({
    fields: ["itemId"],
    references: "Item",
    inverse: name,
    when: { role: name },
  });
  const app = useApp({
    sql: `CREATE TABLE item (id int PRIMARY KEY); INSERT INTO item VALUES (1);
      CREATE TABLE file (id serial PRIMARY KEY, role text NOT NULL, item_id int NOT NULL);`,
    config: { rules: { File: { foreignKeys: { coverOf: role("covers"), manualOf: role("manuals") } } } },
  });

  test("are told apart in history", async () => {
    await app.ok(mutation("appendItemCovers(key: {id: 1}, items: [{create: {}}])"));
    const revision = await revisionOf(app, "appendItemManuals(key: {id: 1}, items: [{connect: {id: 1}}])");
    const data = await app.ok(`{ revision(id: "${revision}") { changes { nodes { kind relation } } } }`);
    expect(data.revision.changes.nodes).toEqual([
      { kind: "REMOVE", relation: "covers" },
      { kind: "APPEND", relation: "manuals" },
    ]);
    await app.ok(revert(revision));
    expect(await app.column("SELECT role FROM file")).toEqual(["covers"]);
    await app.fails("REQUIRED_RELATION", mutation("createFile(data: {})"));
  });
});
