import { useApp } from "../support/app";
import { forRole, readEverything } from "./support";

describe("a database of hostile names", () => {
  const app = useApp({
    config: { schemas: ["public", 'Odd "Schema"'] },
    sql: `
      CREATE SCHEMA "Odd ""Schema""";
      CREATE TYPE "Odd ""Schema"""."Zustand ü" AS ENUM ('in arbeit', 'fertig!', 'a,b', '{x}', 'NULL', 'true', '');
      CREATE TABLE "Query" ("ID" serial PRIMARY KEY, "select" text NOT NULL UNIQUE, "and" int, "a""b" text, "$1" text, constructor text, "then" text);
      CREATE TABLE "Odd ""Schema"""."Query" ("größe" int PRIMARY KEY, "Query ID" int REFERENCES "Query" ON DELETE CASCADE,
        "状態" "Odd ""Schema"""."Zustand ü" NOT NULL DEFAULT 'in arbeit', "all" "Odd ""Schema"""."Zustand ü"[]);
      CREATE TABLE "order" (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n int, v0 int, t1 int);
      CREATE TABLE order_update (id int PRIMARY KEY, order_id int REFERENCES "order", "order" text);
      CREATE TABLE changes (id int PRIMARY KEY, changes text, nodes text);
      CREATE TABLE "order-query; --" ("order id" int REFERENCES "order", "query id" int REFERENCES "Query");
      CREATE TABLE only_id (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY);
      INSERT INTO "Query" ("select") VALUES ('one'), ('two');
      INSERT INTO "Odd ""Schema"""."Query" VALUES (1, 1, '', '{"a,b","NULL"}');
      INSERT INTO "order" (n) VALUES (1); INSERT INTO order_update VALUES (1, 1, 'x'); INSERT INTO changes VALUES (1, 'c', 'n');
      INSERT INTO "order-query; --" VALUES (1, 1), (1, 1);`,
  });

  test("every entity reads", async () => {
    expect(await readEverything(app)).toEqual({
      QueryRecord: 2,
      OddSchemaQuery: 1,
      Order: 1,
      OrderUpdateRecord: 1,
      ChangeRecord: 1,
      OnlyId: 0,
    });
  });

  test("columns with any name, and enums with any label, are written and read back", async () => {
    const data = {
      select: "three",
      andColumn: 1,
      aB: "quote",
      _1: "dollar",
      then: "t",
      oddSchemaQueriesByQuery: [
        { create: { grosse: 2, zhuangTai: "a_b", all: ["x", "NULL", "EMPTY", "true_"] } },
      ],
    };
    expect(
      await app.ok(
        `mutation ($data: QueryRecordCreate!) { createQueryRecord(data: $data) {
        queryRecord { select andColumn aB _1 constructorColumn then oddSchemaQueriesByQuery { nodes { zhuangTai all } } } } }`,
        { data },
      ),
    ).toEqual({
      createQueryRecord: {
        queryRecord: {
          ...data,
          constructorColumn: null,
          oddSchemaQueriesByQuery: { nodes: [{ zhuangTai: "a_b", all: ["x", "NULL", "EMPTY", "true_"] }] },
        },
      },
    });
    expect(await app.rows(`SELECT "状態", "all" FROM "Odd ""Schema"""."Query" WHERE "größe" = 2`)).toEqual([
      ["a,b", '{"{x}","NULL","",true}'],
    ]);
  });

  test("the duplicate rows of a junction with no key are one link", async () => {
    expect(await app.ok("{ order(key: { id: 1 }) { queries { totalCount } } }")).toEqual({
      order: { queries: { totalCount: 1 } },
    });
    await app.ok(
      `mutation { replaceOrderQueries(key: { id: 1 }, items: [{ connect: { select: "two" } }]) { __typename } }`,
    );
    expect(await app.rows(`TABLE "order-query; --"`)).toEqual([["1", "2"]]);
  });

  test("the remaining tables take a create, an update and a delete", async () => {
    await app.ok(`mutation {
      createOnlyId { __typename }
      createOrder(data: { n: 2, v0: 3, t1: 4, orderUpdateRecords: [{ create: { id: 2, order: "y" } }] }) { __typename }
      updateChangeRecord(key: { id: 1 }, data: { changes: "d" }) { __typename }
      deleteQueryRecord(key: { select: "one" }) { __typename } }`);
    expect(
      await app.rows(`SELECT (SELECT count(*) FROM only_id), (SELECT order_id FROM order_update WHERE id = 2), (SELECT changes FROM changes),
        (SELECT count(*) FROM "Odd ""Schema"""."Query" WHERE "größe" = 1)`),
    ).toEqual([["1", "2", "d", "0"]]);
  });
});

describe("a multi-tenant database of composite and natural keys", () => {
  const app = useApp({
    sql: `
      CREATE EXTENSION citext;
      CREATE TABLE tenant (slug citext PRIMARY KEY);
      CREATE TABLE depot (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), code char(4) NOT NULL UNIQUE);
      CREATE TABLE account (tenant_slug citext REFERENCES tenant ON UPDATE CASCADE, no numeric, manager_no numeric, depot_code char(4) REFERENCES depot (code),
        PRIMARY KEY (tenant_slug, no), FOREIGN KEY (tenant_slug, manager_no) REFERENCES account ON DELETE SET NULL (manager_no));
      CREATE TABLE team (tenant_slug citext REFERENCES tenant, id bigint, PRIMARY KEY (tenant_slug, id));
      CREATE TABLE seat (tenant_slug citext, team_id bigint, account_no numeric, PRIMARY KEY (tenant_slug, team_id, account_no),
        FOREIGN KEY (team_id, tenant_slug) REFERENCES team (id, tenant_slug), FOREIGN KEY (tenant_slug, account_no) REFERENCES account);
      CREATE TABLE badge (tenant_slug citext, account_no numeric, colour text, PRIMARY KEY (tenant_slug, account_no),
        FOREIGN KEY (tenant_slug, account_no) REFERENCES account ON DELETE CASCADE);
      CREATE TABLE visit (day date, id int GENERATED BY DEFAULT AS IDENTITY, depot_id uuid REFERENCES depot, PRIMARY KEY (day, id)) PARTITION BY RANGE (day);
      CREATE TABLE visit_old PARTITION OF visit FOR VALUES FROM (MINVALUE) TO ('2020-01-01');
      CREATE TABLE visit_new PARTITION OF visit DEFAULT;
      INSERT INTO tenant VALUES ('Acme'), ('Bolt'); INSERT INTO depot (code) VALUES ('N1');
      INSERT INTO account VALUES ('Acme', 1.0, NULL, 'N1'), ('acme', 2, 1, NULL), ('Bolt', 1, NULL, NULL);
      INSERT INTO team VALUES ('Acme', 9007199254740993); INSERT INTO seat VALUES ('ACME', 9007199254740993, 1.00);
      INSERT INTO badge VALUES ('Acme', 1, 'red'); INSERT INTO visit (day, depot_id) SELECT '2019-05-05', id FROM depot;`,
  });
  const team = 'key: { tenantSlug: "acme", id: "9007199254740993" }';

  test("every entity reads", async () => {
    expect(await readEverything(app)).toEqual({
      Tenant: 2,
      Depot: 1,
      Account: 3,
      Team: 1,
      Badge: 1,
      Visit: 1,
    });
  });

  test("keys compare as their types do", async () => {
    expect(
      await app.ok(
        `{ account(key: { tenantSlug: "ACME", no: "1.000" }) { no depot { code } badge { colour } accounts { nodes { no } } teams { totalCount } } }`,
      ),
    ).toEqual({
      account: {
        no: "1.0",
        depot: { code: "N1  " },
        badge: { colour: "red" },
        accounts: { nodes: [{ no: "2" }] },
        teams: { totalCount: 1 },
      },
    });
    await app.ok(
      `mutation { appendTeamAccounts(${team}, items: [{ connect: { tenantSlug: "aCmE", no: 1 } }, { connect: { tenantSlug: "Acme", no: "2.0" } }]) { __typename } }`,
    );
    expect(await app.column("SELECT account_no::int FROM seat ORDER BY 1")).toEqual(["1", "2"]);
  });

  test("a link across tenants is refused", async () => {
    await app.fails(
      "BAD_USER_INPUT",
      `mutation { appendTeamAccounts(${team}, items: [{ connect: { tenantSlug: "Bolt", no: 1 } }]) { __typename } }`,
    );
    expect(await app.column("SELECT count(*) FROM seat")).toEqual(["2"]);
  });

  test("a foreign key to a unique key that is not the primary one is written", async () => {
    await app.ok(
      `mutation { createDepot(data: { code: "S2", accounts: [{ create: { tenantSlug: "bolt", no: 2 } }], visits: [{ create: { day: "2024-01-01" } }] }) { __typename } }`,
    );
    expect(
      await app.rows(
        "SELECT depot_code, (SELECT count(*) FROM visit_new) FROM account WHERE tenant_slug = 'Bolt' AND no = 2",
      ),
    ).toEqual([["S2  ", "1"]]);
  });

  test("an update moves a row between partitions", async () => {
    await app.ok(
      `mutation { updateVisit(key: { day: "2019-05-05", id: 1 }, data: { day: "2021-01-01" }) { __typename } }`,
    );
    expect(await app.column("SELECT tableoid::regclass FROM visit WHERE id = 1")).toEqual(["visit_new"]);
  });

  test("a deletion cascades, removes links, and detaches without touching the tenant", async () => {
    await app.ok(`mutation { deleteAccount(key: { tenantSlug: "acme", no: 1 }) { __typename } }`);
    expect(
      await app.rows(
        "SELECT tenant_slug, manager_no, (SELECT count(*) FROM badge), (SELECT count(*) FROM seat) FROM account WHERE tenant_slug = 'acme'",
      ),
    ).toEqual([["acme", null, "0", "1"]]);
  });
});

describe("an old database of odd types, triggers and narrow privileges", () => {
  const app = useApp({
    sql: `
      CREATE EXTENSION hstore; CREATE EXTENSION ltree;
      CREATE DOMAIN words AS text[]; CREATE DOMAIN percent AS int NOT NULL DEFAULT 0 CHECK (VALUE BETWEEN 0 AND 100); CREATE DOMAIN initials AS varchar(3);
      CREATE TYPE size AS (width int, height int);
      CREATE TABLE thing (path ltree PRIMARY KEY, words words, done percent, owners initials[], size size, extra hstore, spot point, boxes box[], during daterange,
        wait interval, host inet, bits bit(3), cost money, page xml, grid int[][], doc json, search tsvector GENERATED ALWAYS AS (array_to_tsvector(words)) STORED);
      CREATE TABLE ticket (code text PRIMARY KEY, title text NOT NULL, thing_path ltree REFERENCES thing);
      CREATE FUNCTION name_ticket() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.code := upper(NEW.title); RETURN NEW; END $$;
      CREATE TRIGGER name_ticket BEFORE INSERT ON ticket FOR EACH ROW EXECUTE FUNCTION name_ticket();
      CREATE TABLE log (ticket_code text REFERENCES ticket ON DELETE CASCADE, line text, detail json);
      CREATE TABLE country (code text PRIMARY KEY);
      CREATE TABLE clerk (id int PRIMARY KEY, name text, salary int, country_code text REFERENCES country);
      CREATE TABLE duty (clerk_id int REFERENCES clerk, ticket_code text REFERENCES ticket, PRIMARY KEY (clerk_id, ticket_code));
      CREATE TABLE vault (id int PRIMARY KEY, clerk_id int REFERENCES clerk);
      CREATE TABLE jotting (text text, secret text);
      CREATE VIEW open_ticket AS SELECT code, to_json(title) AS title FROM ticket;
      CREATE MATERIALIZED VIEW summary AS SELECT count(*) FROM ticket WITH NO DATA;
      INSERT INTO thing (path, words, grid) VALUES ('top', '{a}', '{{1,2},{3,4}}'); INSERT INTO ticket (title, thing_path) VALUES ('old', 'top');
      INSERT INTO log VALUES ('OLD', 'same', '{}'), ('OLD', 'same', '{}'), (NULL, NULL, NULL);
      INSERT INTO country VALUES ('NO'); INSERT INTO clerk VALUES (1, 'Ada', 100); INSERT INTO vault VALUES (1, 1);
      INSERT INTO jotting VALUES ('a', 'x'), ('a', 'y');
      ${forRole(
        "REVOKE ALL ON country, clerk, duty, vault, jotting FROM %I",
        "GRANT SELECT ON country TO %I",
        "GRANT SELECT (text) ON jotting TO %I",
        "GRANT SELECT, INSERT, DELETE ON duty TO %I",
        "GRANT SELECT (id, name, country_code), INSERT (id, name, country_code), UPDATE (name, country_code), DELETE ON clerk TO %I",
      )}`,
  });

  test("every entity reads, repeated rows and a view with no data too", async () => {
    expect(await readEverything(app)).toEqual({
      Thing: 1,
      Ticket: 1,
      Log: 3,
      Country: 1,
      Clerk: 1,
      Jotting: 2,
      OpenTicket: 1,
      Summary: 0,
    });
  });

  test("every type goes in and comes back", async () => {
    const data = {
      path: "top.sub",
      words: ["x y", "z"],
      done: 50,
      owners: ["AB"],
      size: "(1,2)",
      extra: '"k"=>"v"',
      spot: "(1,2)",
      boxes: ["(1,1),(0,0)", "(3,3),(2,2)"],
      during: "[2020-01-01,2020-02-01)",
      wait: "1 day",
      host: "10.0.0.1",
      bits: "101",
      page: "<a/>",
      grid: [[1], [2]],
      doc: { a: 1 },
    };
    expect(
      await app.ok(
        `mutation ($data: ThingCreate!) { createThing(data: $data) { thing { ${Object.keys(data).join(" ")} search } } }`,
        { data },
      ),
    ).toEqual({
      createThing: { thing: { ...data, search: "'x y' 'z'" } },
    });
    expect(await app.rows("SELECT boxes, owners, grid FROM thing WHERE path = 'top.sub'")).toEqual([
      ["{(1,1),(0,0);(3,3),(2,2)}", "{AB}", "{{1},{2}}"],
    ]);
    expect(
      await app.ok(
        `mutation { updateThing(key: { path: "top.sub" }, data: { spot: "(3,4)", doc: [], owners: ["CD"] }) { thing { spot doc owners } } }`,
      ),
    ).toEqual({
      updateThing: { thing: { spot: "(3,4)", doc: [], owners: ["CD"] } },
    });
  });

  test("a domain's check and length are the client's errors, and name the field", async () => {
    const update = (data: string) =>
      `mutation { updateThing(key: { path: "top" }, data: { ${data} }) { __typename } }`;
    expect((await app.fails("CONSTRAINT_VIOLATION", update("done: 101"))).message).toContain("done");
    expect((await app.fails("BAD_USER_INPUT", update('owners: ["ABCD"]'))).message).toContain("owners");
  });

  test("a trigger fills a key, and the role writes what it may", async () => {
    expect(
      await app.ok(`mutation { createClerk(data: { id: 2, country: { connect: { code: "NO" } }, tickets: [{ create: { title: "new" } }] }) { clerk { tickets { nodes { code } } } }
        updateClerk(key: { id: 1 }, data: { name: "Bea", countryCode: "NO" }) { __typename } }`),
    ).toEqual({
      createClerk: { clerk: { tickets: { nodes: [{ code: "NEW" }] } } },
      updateClerk: { __typename: "ClerkPayload" },
    });
    await app.ok(
      `mutation { replaceClerkTickets(key: { id: 2 }, items: [{ connect: { code: "OLD" } }]) { __typename } }`,
    );
    expect(
      await app.rows(
        "SELECT name, salary, country_code, (SELECT ticket_code FROM duty) FROM clerk WHERE id = 1",
      ),
    ).toEqual([["Bea", "100", "NO", "OLD"]]);
  });

  test("a table with no key is left to its cascade, and one that the role cannot see still holds a row", async () => {
    await app.ok(`mutation { deleteTicket(key: { code: "OLD" }) { __typename } }`);
    await app.fails("STILL_REFERENCED", "mutation { deleteClerk(key: { id: 1 }) { __typename } }");
    expect(await app.rows("SELECT (SELECT count(*) FROM log), (SELECT count(*) FROM clerk)")).toEqual([
      ["1", "2"],
    ]);
  });
});
