import { useApp } from "../support/app";
import { changesOf, commit, mutation, revert, trigger } from "./support";

describe("counters and companion rows", () => {
  const app = useApp({
    each: true,
    sql: `CREATE TABLE forum (id int PRIMARY KEY);
      CREATE TABLE forum_stat (id serial PRIMARY KEY, forum_id int NOT NULL UNIQUE REFERENCES forum ON DELETE CASCADE,
        replies int NOT NULL DEFAULT 0 CHECK (replies >= 0));
      CREATE TABLE topic (id int PRIMARY KEY, forum_id int NOT NULL REFERENCES forum ON DELETE CASCADE, title text,
        reply_count int NOT NULL DEFAULT 0 CHECK (reply_count >= 0), edits int NOT NULL DEFAULT 0, born timestamptz);
      CREATE TABLE reply (id int PRIMARY KEY, topic_id int NOT NULL REFERENCES topic ON DELETE CASCADE);
      CREATE FUNCTION count_reply(topic_id int, step int) RETURNS void LANGUAGE sql AS $$
        UPDATE topic SET reply_count = reply_count + step WHERE id = topic_id;
        UPDATE forum_stat SET replies = replies + step WHERE forum_id = (SELECT forum_id FROM topic WHERE id = topic_id) $$;
      ${trigger("AFTER INSERT", "forum", "INSERT INTO forum_stat (forum_id) VALUES (NEW.id); RETURN NULL;")}
      ${trigger("AFTER INSERT OR DELETE", "reply", "PERFORM count_reply(coalesce(NEW.topic_id, OLD.topic_id), CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END); RETURN NULL;")}
      ${trigger("BEFORE INSERT", "topic", "NEW.born := clock_timestamp(); RETURN NEW;")}
      ${trigger("BEFORE UPDATE OF title", "topic", "NEW.edits := OLD.edits + 1; RETURN NEW;")}
      INSERT INTO forum VALUES (1); INSERT INTO topic (id, forum_id, title) VALUES (1, 1, 'a'); INSERT INTO reply VALUES (1, 1), (2, 1);`,
  });
  const tables = () =>
    app.column(
      ["forum", "forum_stat", "topic", "reply"]
        .map((table) => `SELECT t::text FROM ${table} t`)
        .join(" UNION ALL ") + " ORDER BY 1",
    );

  const counts = () => app.rows("SELECT reply_count, replies FROM topic, forum_stat");

  test("changes show the counters that a trigger keeps, further away too", async () => {
    expect(await changesOf(app, "createReply(data: {id: 3, topicId: 1})")).toEqual([
      "CREATE Reply 3 id=3 topicId=1",
      "UPDATE Topic 1 replyCount=3",
      "UPDATE ForumStat 1 replies=3",
      "APPEND Topic 1 replies 3",
    ]);
  });

  test("asOf shows a counter as it was", async () => {
    await commit(app, "createReply(data: {id: 3, topicId: 1})");
    expect(await app.ok(`{ topic(key: {id: 1}, asOf: {revision: "0"}) { replyCount } }`)).toEqual({
      topic: { replyCount: 2 },
    });
  });

  test("a row that a trigger makes under a new row is a change, and goes with a revert", async () => {
    const before = await tables();
    expect(await changesOf(app, "createForum(data: {id: 2})")).toEqual([
      "CREATE Forum 2 id=2",
      "CREATE ForumStat 2 id=2 forumId=2 replies=0",
      "APPEND Forum 2 forumStat 2",
    ]);
    await app.ok(revert("1"));
    expect(await tables()).toEqual(before);
  });

  test("a reverted deletion has its companion's id, its counts and its time of birth again", async () => {
    const before = await tables();
    await app.ok(revert(await commit(app, "deleteForum(key: {id: 1})")));
    expect(await tables()).toEqual(before);
  });

  test("a revision can be reverted after later ones have counted on", async () => {
    const first = await commit(app, "createReply(data: {id: 3, topicId: 1})");
    await commit(app, "createReply(data: {id: 4, topicId: 1})");
    await app.run("INSERT INTO reply VALUES (5, 1)");
    await app.ok(revert(first));
    expect(await counts()).toEqual([["4", "4"]]);
  });

  test("a stamp moves on once for each revert, and is no obstacle", async () => {
    const first = await commit(app, `updateTopic(key: {id: 1}, data: {title: "b"})`);
    await app.ok(revert(await commit(app, `updateTopic(key: {id: 1}, data: {title: "c"})`)));
    await app.ok(revert(first));
    expect(await app.rows("SELECT title, edits FROM topic")).toEqual([["a", "4"]]);
  });

  test("a revert does not overwrite, or delete, what another program wrote", async () => {
    const update = await commit(app, `updateTopic(key: {id: 1}, data: {title: "b"})`);
    const creation = await commit(app, `createTopic(data: {id: 2, forumId: 1, title: "b"})`);
    await app.run("UPDATE topic SET title = 'theirs'");
    for (const revision of [update, creation]) await app.fails("CONFLICT", revert(revision));
    expect(await app.column("SELECT title FROM topic")).toEqual(["theirs", "theirs"]);
  });

  test("a creation can be reverted although a write that changed nothing else has stamped the row", async () => {
    const creation = await commit(app, `createTopic(data: {id: 2, forumId: 1, title: "b"})`);
    await app.run(
      `UPDATE topic SET title = title; ${trigger("BEFORE UPDATE OF edits", "topic", "NEW.edits := OLD.edits + 1; RETURN NEW;")}`,
    );
    await app.ok(revert(creation));
    expect(await app.column("SELECT id FROM topic")).toEqual(["1"]);
  });
});

describe("a trigger that changes links", () => {
  const app = useApp({
    each: true,
    sql: `CREATE TABLE desk (id int PRIMARY KEY, load int NOT NULL DEFAULT 0); INSERT INTO desk VALUES (1, 6), (2, 2);
      CREATE TABLE job (id int PRIMARY KEY, desk_id int REFERENCES desk, rank int, rush bool, size int, effort int, lead bool);
      INSERT INTO job VALUES (1, 1, 0, false, 1, 2, true), (2, 1, 1, false, 1, 2, false), (3, 1, 2, false, 1, 2, false), (4, 2, 0, false, 1, 2, false);
      ${trigger("BEFORE INSERT OR UPDATE", "job", "IF NEW.rush THEN NEW.desk_id := 2; END IF; NEW.effort := NEW.size * 2; RETURN NEW;")}
      ${trigger("BEFORE UPDATE OF lead", "job", "IF NEW.lead THEN UPDATE job SET lead = false WHERE lead AND id <> NEW.id; END IF; RETURN NEW;")}`,
    config: {
      rules: {
        Desk: {
          totals: { load: { sum: "jobs", field: "effort" } },
          relations: { jobs: { position: "rank" } },
        },
      },
    },
  });
  const jobs = () =>
    app.column("SELECT format('%s:%s@%s', desk_id, id, rank) FROM job ORDER BY desk_id, rank");

  test("moves the link in changes, totals and both lists, and a revert moves it back", async () => {
    const before = await jobs();
    expect(await changesOf(app, "updateJob(key: {id: 2}, data: {rush: true})")).toEqual([
      "UPDATE Job 2 rush=true",
      "UPDATE Desk 1 load=4",
      "UPDATE Desk 2 load=4",
      "REMOVE Desk 1 jobs 2",
      "APPEND Desk 2 jobs 2 rank=1",
    ]);
    expect(await jobs()).toEqual(["1:1@0", "1:3@1", "2:4@0", "2:2@1"]);
    await app.ok(revert("1"));
    expect(await jobs()).toEqual(before);
  });

  test("takes a new row away from the owner that it was appended to", async () => {
    const { f } =
      await app.ok(`mutation { f: appendDeskJobs(key: {id: 1}, items: [{create: {id: 5, rush: true, size: 4}}], at: 0) {
      desk { load jobs { totalCount } } } }`);
    expect(f.desk).toEqual({ load: 6, jobs: { totalCount: 3 } });
    expect(await jobs()).toEqual(["1:1@0", "1:2@1", "1:3@2", "2:4@0", "2:5@1"]);
    expect(await app.column("SELECT load FROM desk WHERE id = 2")).toEqual(["10"]);
  });

  test("a total follows a column that the trigger works out", async () => {
    await commit(app, "updateJob(key: {id: 1}, data: {size: 5})");
    expect(await app.column("SELECT load FROM desk WHERE id = 1")).toEqual(["14"]);
  });

  test("what it does to the row's siblings is a change, and is reverted", async () => {
    expect(await changesOf(app, "updateJob(key: {id: 3}, data: {lead: true})")).toEqual([
      "UPDATE Job 3 lead=true",
      "UPDATE Job 1 lead=false",
    ]);
    await app.ok(revert("1"));
    expect(await app.column("SELECT id FROM job WHERE lead")).toEqual(["1"]);
  });

  test("it may get to a row of the same edit first", async () => {
    await commit(
      app,
      "appendDeskJobs(key: {id: 1}, items: [{connect: {id: 2}, update: {lead: true}}, {connect: {id: 1}, update: {lead: false}}])",
    );
    expect(await app.column("SELECT id FROM job WHERE lead")).toEqual(["2"]);
  });
});

describe("rows that history cannot record", () => {
  const sql = `CREATE TABLE client (id int PRIMARY KEY); INSERT INTO client VALUES (1), (2), (3), (4);
    CREATE SCHEMA books;
    CREATE TABLE books.invoice (client_id int REFERENCES client ON DELETE CASCADE); INSERT INTO books.invoice VALUES (1);
    CREATE TABLE books.visit (client_id int REFERENCES client ON DELETE SET NULL); INSERT INTO books.visit VALUES (2);
    CREATE TABLE books.note (client_id int); INSERT INTO books.note VALUES (3); CREATE TABLE books.log (line text);
    ${trigger("AFTER DELETE", "client", "DELETE FROM books.note WHERE client_id = OLD.id; INSERT INTO books.log VALUES ('gone'); RETURN NULL;")}`;
  const app = useApp({ sql });

  test.each([
    ["a cascade deleted", 1],
    ["a cascade unlinked", 2],
    ["a trigger deleted", 3],
  ])("a revert is refused if %s some", async (_, id) => {
    const { message } = await app.fails(
      "CONFLICT",
      revert(await commit(app, `deleteClient(key: {id: ${id}})`)),
    );
    expect(message).toContain("a part of it was not recorded");
  });

  test("it is not if none was taken", async () => {
    await app.ok(revert(await commit(app, "deleteClient(key: {id: 4})")));
    expect(await app.column("SELECT id FROM client WHERE id = 4")).toEqual(["4"]);
  });

  test("the revert of a creation does not take such rows along", async () => {
    const creation = await commit(app, "createClient(data: {id: 5})");
    await app.run("INSERT INTO books.invoice VALUES (5)");
    await app.fails("CONFLICT", revert(creation));
  });

  describe("where PostgreSQL does not count", () => {
    const uncounted = useApp({
      sql: `${sql} DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET track_counts = off', current_database()); END $$`,
    });

    test("a cascade is taken to have deleted some", async () => {
      await uncounted.fails("CONFLICT", revert(await commit(uncounted, "deleteClient(key: {id: 4})")));
    });
  });
});

describe("triggers and rules that stand in for a statement", () => {
  const app = useApp({
    sql: `CREATE TABLE page (id int PRIMARY KEY, meta jsonb, ttl interval, sealed bool); INSERT INTO page VALUES (1, '{"a": 1}', '1 day', false);
      CREATE TRIGGER skip BEFORE UPDATE ON page FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
      ${trigger("BEFORE UPDATE", "page", "NEW.sealed := OLD.sealed OR NEW.sealed; RETURN NEW;")}
      CREATE TABLE node (id int PRIMARY KEY, node_id int REFERENCES node ON DELETE CASCADE); INSERT INTO node VALUES (1, NULL), (2, 1), (3, 2);
      ${trigger("BEFORE DELETE", "node", "DELETE FROM node WHERE node_id = OLD.id; RETURN OLD;")}
      CREATE TABLE memo (id int PRIMARY KEY, gone bool); INSERT INTO memo VALUES (1);
      CREATE RULE keep AS ON DELETE TO memo DO INSTEAD UPDATE memo SET gone = true WHERE id = OLD.id RETURNING *;
      CREATE RULE once AS ON INSERT TO memo WHERE NEW.id = 1 DO INSTEAD NOTHING;
      CREATE TABLE ratio (id int PRIMARY KEY); ${trigger("BEFORE INSERT", "ratio", "PERFORM 1 FROM missing_table; RETURN NEW;")}
      CREATE TABLE plain (id int PRIMARY KEY, n int); INSERT INTO plain VALUES (1, 1);`,
  });

  test("an update that changes nothing may be skipped", async () => {
    expect(await changesOf(app, `updatePage(key: {id: 1}, data: {meta: {a: 1}, ttl: "P1D"})`)).toEqual([]);
  });

  test("a revert that a trigger keeps from its recorded value is refused", async () => {
    const { code } = (
      await app.send(revert(await commit(app, "updatePage(key: {id: 1}, data: {sealed: true})")))
    ).errors[0].extensions;
    expect(["CONFLICT", "CONSTRAINT_VIOLATION"]).toContain(code);
    expect(await app.column("SELECT sealed FROM page")).toEqual(["t"]);
  });

  test("a trigger may delete the rows that the cascade was about to", async () => {
    await app.ok(revert(await commit(app, "deleteNode(key: {id: 1})")));
    expect(await app.column("SELECT id FROM node ORDER BY id")).toEqual(["1", "2", "3"]);
  });

  test.each(["deleteMemo(key: {id: 1})", "createMemo(data: {id: 2})", "createRatio(data: {id: 1})"])(
    "%s is a clear error",
    async (field) => {
      const { message } = await app.fails("CONSTRAINT_VIOLATION", mutation(field));
      expect(message).toMatch(/rule/);
    },
  );

  test("a plain table beside them pays nothing: a lock, the write and the revision", async () => {
    expect(await app.statementsOf(() => commit(app, "updatePlain(key: {id: 1}, data: {n: 2})"))).toBe(3);
  });
});

describe("a stamp that is often the same", () => {
  const app = useApp({
    each: true,
    sql: `CREATE TABLE shift (name text); INSERT INTO shift VALUES ('early');
      CREATE TABLE sign (id int PRIMARY KEY, text text, shift text); INSERT INTO sign VALUES (1, 'a');
      ${trigger("BEFORE UPDATE", "sign", "NEW.shift := (SELECT name FROM shift); RETURN NEW;")}`,
  });
  const write = (text: string) => commit(app, `updateSign(key: {id: 1}, data: {text: "${text}"})`);

  test("is no obstacle, whoever caused it", async () => {
    const first = await write("b");
    await app.run("UPDATE shift SET name = 'late'");
    await app.ok(revert(await write("c")));
    await app.run("UPDATE shift SET name = 'night'; UPDATE sign SET id = id");
    await app.ok(revert(first));
    expect(await app.rows("SELECT text, shift FROM sign")).toEqual([["a", "night"]]);
  });

  test("an outside write is one, although a later revision and its revert have recorded its value", async () => {
    const first = await write("b");
    await app.run("UPDATE sign SET text = 'theirs'");
    await app.ok(revert(await write("c")));
    await app.fails("CONFLICT", revert(first));
  });
});
