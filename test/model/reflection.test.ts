import { buildModel } from "../../src/model/build-model";
import { createDatabase } from "../support/scratch-database";
import {
  entityOf,
  fieldsOf,
  forRole,
  modelOf,
  notesOf,
  refusal,
  relationsOf,
  sdlOf,
  typesOf,
} from "./support";

const names = (columns: readonly { name: string }[]) => columns.map(({ name }) => name);
const byName = (model: any, entity: string, pick: (column: any) => unknown) =>
  Object.fromEntries(entityOf(model, entity).columns.map((column) => [column.name, pick(column)]));

describe("columns", () => {
  test("each type maps to its scalar, domains to their base, and the rest to text", async () => {
    const model = await modelOf(`CREATE EXTENSION citext; CREATE EXTENSION hstore;
      CREATE DOMAIN code AS varchar(5) NOT NULL; CREATE DOMAIN short_code AS code; CREATE DOMAIN tags AS text[];
      CREATE TYPE mood AS ENUM ('ok'); CREATE TYPE nothing AS ENUM (); CREATE TYPE pair AS (a int, b int);
      CREATE TABLE t (id int2 PRIMARY KEY, big int8, price numeric(8, 2), letters char(3), mail citext, code short_code, tags tags,
        codes code[], moods mood[], doc json, spot point, span int4range, net cidr, bits bit(4), extra hstore, pair pair,
        nothing nothing, vector int2vector, moment timestamp(3))`);
    expect(
      byName(model, "T", ({ type }) => `${type.kind} ${type.sql}${type.sortable ? "" : " unsortable"}`),
    ).toEqual({
      id: "Int smallint",
      big: "BigInt bigint",
      price: "Decimal numeric",
      letters: "String bpchar",
      mail: "String citext",
      code: "String character varying",
      tags: "List text[]",
      codes: "List code[]",
      moods: "List mood[]",
      doc: "JSON json unsortable",
      spot: "Text point unsortable",
      span: "Text int4range",
      net: "Text cidr",
      bits: 'Text "bit"',
      extra: "Text hstore",
      pair: "Text pair unsortable",
      nothing: "Text nothing",
      vector: "Text int2vector unsortable",
      moment: "LocalDateTime timestamp without time zone",
    });
    expect(byName(model, "T", (column) => column)).toMatchObject({
      price: { type: { precision: 8, scale: 2 } },
      mail: { type: { caseInsensitive: true } },
      code: { nullable: false, type: { length: 5 } },
      codes: { nullable: true, type: { element: { length: 5 } } },
      moment: { type: { precision: 3 } },
    });
  });

  test("defaults, identities, generated columns and triggers decide what an insert may leave out", async () => {
    const model = await modelOf(`CREATE DOMAIN score AS int DEFAULT 3;
      CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n serial, plain int NOT NULL, score score,
        twice int GENERATED ALWAYS AS (plain * 2) STORED);
      CREATE TABLE filled (id int PRIMARY KEY);
      CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
      CREATE TRIGGER fill BEFORE INSERT ON filled FOR EACH ROW EXECUTE FUNCTION fill()`);
    expect(byName(model, "T", (c) => [c.hasDefault, c.defaultSql, c.generated, c.readOnly])).toEqual({
      id: [true, "nextval('t_id_seq'::regclass)", "identity", true],
      n: [true, "nextval('t_n_seq'::regclass)", undefined, false],
      plain: [false, undefined, undefined, false],
      score: [true, "3", undefined, false],
      twice: [true, undefined, "computed", true],
    });
    expect(entityOf(model, "Filled")).toMatchObject({ hasTriggers: true, columns: [{ hasDefault: true }] });
  });

  test("comments become descriptions", async () => {
    const sdl = sdlOf(
      await modelOf(`CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE t (id int PRIMARY KEY, mood mood);
      COMMENT ON TABLE t IS 'About the table.'; COMMENT ON COLUMN t.id IS 'About the column.'; COMMENT ON TYPE mood IS 'About the enum.'`),
    );
    expect(sdl).toContain('"""About the table."""\ntype T {\n  """About the column."""\n  id: Int!');
    expect(sdl).toContain('"""About the enum."""\nenum Mood');
  });
});

describe("keys", () => {
  test("partial and expression indexes are no keys, but their columns count as unique", async () => {
    const model =
      await modelOf(`CREATE TABLE t (id int PRIMARY KEY, mail text, slug text, live bool, code text, note text, UNIQUE (code) DEFERRABLE);
      CREATE UNIQUE INDEX by_mail ON t (lower(mail)); CREATE UNIQUE INDEX by_slug ON t (slug) WHERE live; CREATE UNIQUE INDEX again ON t (id)`);
    const entity = entityOf(model, "T");
    expect(entity.uniqueKeys.map((key) => [names(key.columns), key.deferrable])).toEqual([
      [["id"], false],
      [["code"], true],
    ]);
    expect(names(entity.columns.filter((column) => column.inUniqueIndex))).toEqual([
      "id",
      "mail",
      "slug",
      "live",
      "code",
    ]);
    expect(notesOf(model, "limited")).toEqual([
      "unique index by_mail of public.t: its fields are in no Key input, because it is on an expression",
      "unique index by_slug of public.t: its fields are in no Key input, because it is partial",
    ]);
  });

  test("a unique key without nulls identifies a table that has no primary key; with neither it is read-only", async () => {
    const model =
      await modelOf(`CREATE TABLE coded (maybe text UNIQUE, code text NOT NULL UNIQUE); CREATE TABLE loose (maybe text UNIQUE);
      CREATE TABLE pointer (id int PRIMARY KEY, maybe text REFERENCES loose (maybe)); CREATE VIEW seen AS SELECT code FROM coded`);
    expect(
      Object.fromEntries(
        model.entities.map((entity) => [entity.name, [names(entity.primaryKey), entity.readOnly]]),
      ),
    ).toEqual({
      Coded: [["code"], false],
      Loose: [[], true],
      Pointer: [["id"], false],
      Seen: [[], true],
    });
    expect(notesOf(model, "skipped")).toEqual([
      "foreign key pointer_maybe_fkey of public.pointer: public.loose has no key on (maybe) that the server can use",
    ]);
  });

  test("a junction is two foreign keys that make up a key, or all of the columns", async () => {
    const model =
      await modelOf(`CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY, a_id int REFERENCES a, UNIQUE (a_id, id));
      CREATE TABLE keyed (a_id int REFERENCES a, b_id int REFERENCES b, PRIMARY KEY (a_id, b_id));
      CREATE TABLE keyless (a_id int REFERENCES a, b_id int REFERENCES b);
      CREATE TABLE rich (id int PRIMARY KEY, a_id int REFERENCES a, b_id int REFERENCES b, role text, UNIQUE (a_id, b_id));
      CREATE TABLE event (id int PRIMARY KEY, a_id int REFERENCES a, b_id int REFERENCES b);
      CREATE TABLE nested (a_id int REFERENCES a, b_id int, PRIMARY KEY (a_id, b_id), FOREIGN KEY (a_id, b_id) REFERENCES b (a_id, id))`);
    const junctions = model.entities.filter(({ junction }) => junction);
    expect(
      junctions.map(({ table, hidden, junction }) => [
        table,
        hidden,
        names(junction!.linkColumns),
        junction!.allowsDuplicates,
      ]),
    ).toEqual([
      ["keyed", true, [], false],
      ["keyless", true, [], true],
      ["rich", false, ["id", "role"], false],
    ]);
  });

  test("unlinking clears only the nullable columns that nothing else uses", async () => {
    const model =
      await modelOf(`CREATE TABLE tenant (id int PRIMARY KEY); CREATE TABLE list (tenant_id int, id int, PRIMARY KEY (tenant_id, id));
      CREATE TABLE item (id int PRIMARY KEY, tenant_id int REFERENCES tenant, list_id int, place int, twin_id int UNIQUE REFERENCES item,
        FOREIGN KEY (tenant_id, list_id) REFERENCES list, UNIQUE (tenant_id, list_id, place))`);
    expect(
      entityOf(model, "Item").foreignKeys.map((key) => [key.toParent.name, names(key.clearable)]),
    ).toEqual([
      ["tenant", []],
      ["list", ["listId"]],
      ["twin", ["twinId"]],
    ]);
  });

  test("parents rank before their children, and a cycle is broken where it may be null", async () => {
    const model =
      await modelOf(`CREATE TABLE z (id int PRIMARY KEY, b_id int); CREATE TABLE b (id int PRIMARY KEY, z_id int NOT NULL REFERENCES z);
      ALTER TABLE z ADD FOREIGN KEY (b_id) REFERENCES b; CREATE TABLE a (id int PRIMARY KEY, z_id int REFERENCES z)`);
    expect(model.entities.map(({ table, rank }) => `${rank} ${table}`)).toEqual(["0 z", "1 b", "2 a"]);
  });
});

describe("what is left out", () => {
  test("partitions hide behind their parent, and the foreign keys that they declare become its own", async () => {
    const model =
      await modelOf(`CREATE TABLE shop (id int PRIMARY KEY); CREATE TABLE clerk (id int PRIMARY KEY);
      CREATE TABLE sale (id int PRIMARY KEY, shop_id int, clerk_id int) PARTITION BY RANGE (id);
      CREATE TABLE sale_old PARTITION OF sale FOR VALUES FROM (0) TO (10);
      CREATE TABLE sale_new PARTITION OF sale DEFAULT PARTITION BY HASH (id);
      CREATE TABLE sale_new_0 PARTITION OF sale_new FOR VALUES WITH (MODULUS 1, REMAINDER 0);
      ALTER TABLE sale_old ADD FOREIGN KEY (shop_id) REFERENCES shop ON DELETE CASCADE, ADD FOREIGN KEY (clerk_id) REFERENCES clerk ON DELETE CASCADE;
      ALTER TABLE sale_new ADD FOREIGN KEY (shop_id) REFERENCES shop ON DELETE CASCADE;
      CREATE TABLE receipt (id int PRIMARY KEY, sale_id int REFERENCES sale)`);
    expect(Object.keys(typesOf(model)).sort()).toEqual(["clerk", "receipt", "sale", "shop"]);
    expect(
      entityOf(model, "Sale").foreignKeys.map((key) => [key.toParent.name, key.enforced, key.onDelete]),
    ).toEqual([
      ["shop", true, "delete"],
      ["clerk", false, "restrict"],
    ]);
    expect(relationsOf(model, "Receipt")).toEqual({ sale: "Sale receipt(sale_id)" });
  });

  test("what the role may not read is skipped, and what it may not write is read-only", async () => {
    const model = await modelOf(`CREATE TABLE secret (id int PRIMARY KEY); CREATE TABLE empty ();
      CREATE TABLE fixed (id int PRIMARY KEY, secret_id int REFERENCES secret);
      CREATE TABLE part (id serial PRIMARY KEY, name text, born date, salary int);
      ${forRole(
        "REVOKE ALL ON secret, fixed, part, part_id_seq FROM %I",
        "GRANT SELECT ON fixed TO %I",
        "GRANT SELECT (id, name, born), INSERT (id, name, born), UPDATE (name) ON part TO %I",
      )}`);
    expect(typesOf(model)).toEqual({ fixed: "Fixed", part: "Part" });
    expect(entityOf(model, "Fixed").readOnly).toBe(true);
    expect(Object.keys(fieldsOf(model, "Part"))).toEqual(["id", "name", "born"]);
    expect(byName(model, "Part", (c) => [c.hasDefault, c.insertOnly])).toEqual({
      id: [false, true],
      name: [false, false],
      born: [false, true],
    });
    expect(notesOf(model, "skipped")).toEqual([
      "foreign key fixed_secret_id_fkey of public.fixed: public.secret is not served",
      "public.empty: it has no columns",
      "public.part.salary: the database role may not read it",
      "public.secret: the database role may not read it",
    ]);
  });

  test("TypeORM's record of migrations is not served, but a namesake of the application's is", async () => {
    const model = await modelOf(
      `CREATE TABLE migrations (id serial PRIMARY KEY, timestamp bigint, name varchar);
      CREATE SCHEMA birds; CREATE TABLE birds.migrations (id int PRIMARY KEY, route text)`,
      { schemas: ["public", "birds"] },
    );
    expect(typesOf(model)).toEqual({ "birds.migrations": "Migration" });
  });

  test("an unknown schema stops the start and names the nearest, and the server's own is refused", async () => {
    expect(await refusal(modelOf("CREATE SCHEMA billing", { schemas: ["biling"] }))).toBe(
      'The database has no schema "biling" to reflect. Did you mean "billing"?',
    );
    expect(await refusal(modelOf("CREATE SCHEMA relata", { schemas: ["relata"] }))).toMatch(
      /holds the server's own tables/,
    );
  });
});

test("three hundred tables take no more statements than one", async () => {
  const statementsFor = async (count: number) => {
    const scratch = await createDatabase(
      Array.from(
        { length: count },
        (_, n) => `CREATE TABLE t${n} (id serial PRIMARY KEY, up_id int REFERENCES t${Math.max(n - 1, 0)});`,
      ).join(""),
    );
    try {
      const query = jest.fn(scratch.rows);
      expect((await buildModel({ query })).entities).toHaveLength(count);
      return query.mock.calls.length;
    } finally {
      await scratch.drop();
    }
  };
  expect(await statementsFor(300)).toBe(await statementsFor(1));
});
