import { changesOf, contents, revert, revise } from "../helpers";
import { outside, revisionsOf, storedText, useCapturedApp } from "./support";

const trigger = (name: string, when: string, body: string, kind = "") => `
  CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NULL; END $$;
  CREATE ${kind} TRIGGER ${name} ${when} FOR EACH ROW EXECUTE FUNCTION ${name}();`;

describe("the server's own operations, with capture", () => {
  const app = useCapturedApp({
    sql: `
      CREATE TABLE plain (id int PRIMARY KEY, name text);
      CREATE TABLE shop (id int PRIMARY KEY, name text, orders int NOT NULL DEFAULT 0);
      CREATE TABLE tally (id int PRIMARY KEY, sold int NOT NULL, label text);
      CREATE TABLE sale (id int PRIMARY KEY, shop_id int REFERENCES shop ON DELETE CASCADE);
      CREATE TABLE visit (id int PRIMARY KEY, shop_id int REFERENCES shop ON DELETE CASCADE);
      CREATE TABLE parcel (id int PRIMARY KEY);
      CREATE TABLE log (id serial PRIMARY KEY, line text);
      INSERT INTO plain VALUES (1, 'p'); INSERT INTO shop VALUES (1, 'a'), (2, 'b'); INSERT INTO tally VALUES (1, 0);
      INSERT INTO visit VALUES (1, 2), (2, 2);
      ${trigger(
        "count_sales",
        "AFTER INSERT OR DELETE ON sale",
        `UPDATE shop SET orders = orders + CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END WHERE id = coalesce(NEW.shop_id, OLD.shop_id);
         UPDATE tally SET sold = sold + CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END`,
      )}
      ${trigger("log_parcels", "AFTER INSERT ON parcel INITIALLY DEFERRED", "INSERT INTO log (line) VALUES ('sent')", "CONSTRAINT")}
      REVOKE DELETE ON log FROM PUBLIC;
      DO $$ BEGIN EXECUTE format('REVOKE DELETE ON log FROM %I', current_database()); END $$;`,
    config: { rules: { Shop: { relations: { visits: { onDelete: "database" } } } } },
  });
  const told = async (id: string) =>
    (await changesOf(app, id))
      .map(({ kind, entity, before, after }: any) =>
        kind === "UPDATE" ? `${entity} ${JSON.stringify([before, after])}` : `${kind} ${entity}`,
      )
      .sort();
  const SALE = "createSale(data: {id: 1, shopId: 1})";

  it("stage nothing, and send no more, where nothing is set off", async () => {
    const sql = await app.sqlOf(() => revise(app, 'updatePlain(key: {id: 1}, data: {name: "q"})'));
    expect(sql.filter((text) => /capture/.test(text))).toEqual([]);
    expect(await app.column("SELECT pg_relation_size('relata.captured_write')")).toEqual(["0"]);
    expect(await revisionsOf(app)).toHaveLength(1);
  });

  it("hold what a trigger did to any table, once, and are reverted without counting twice", async () => {
    const start = await contents(app);
    const id = await revise(app, SALE);
    expect(await told(id)).toEqual([
      "APPEND Shop",
      "CREATE Sale",
      'Shop [{"orders":0},{"orders":1}]',
      'Tally [{"sold":0},{"sold":1}]',
    ]);
    await revert(app, id);
    expect(await contents(app)).toEqual(start);
    expect(await revisionsOf(app)).toHaveLength(2);
    expect(await storedText(app)).not.toContain(",server,");
  });

  it("tell a row from before the trigger, though a later field is the first to read it", async () => {
    const id = await revise(app, SALE, 'updateTally(key: {id: 1}, data: {label: "x"})');
    expect(await told(id)).toContain('Tally [{"sold":0,"label":null},{"sold":1,"label":"x"}]');
  });

  it("are one revision when they only write a table that triggers write too", async () => {
    await revise(app, 'updateTally(key: {id: 1}, data: {label: "x"})');
    expect((await revisionsOf(app)).map(({ changes }: any) => changes.length)).toEqual([1]);
  });

  it("hold the database's own cascade, which can then be read and reverted", async () => {
    const start = await contents(app);
    const id = await revise(app, "deleteShop(key: {id: 2})");
    expect(await told(id)).toEqual([
      "DELETE Shop",
      "DELETE Visit",
      "DELETE Visit",
      "REMOVE Shop",
      "REMOVE Shop",
    ]);
    expect(
      (await app.ok('{ shop(key: {id: 2}, asOf: {revision: "0"}) { visits { totalCount } } }')).shop.visits
        .totalCount,
    ).toBe(2);
    await revert(app, id);
    expect(await contents(app)).toEqual(start);
  });

  it("hold what a deferred trigger logs, and a log that cannot be deleted from is no obstacle", async () => {
    const id = await revise(app, "createParcel(data: {id: 1})");
    expect(await told(id)).toEqual(["CREATE Log", "CREATE Parcel"]);
    await revert(app, id);
    expect(await app.rows("SELECT (SELECT count(*) FROM parcel), count(*) FROM log")).toEqual([["0", "1"]]);
  });

  it("hold what the user's own SQL wrote", async () => {
    await app.server.transaction(async (uow) => {
      await uow.sql`UPDATE plain SET name = 'raw'`;
      await uow.create("Plain", { id: 2 });
    });
    const revisions = await revisionsOf(app);
    expect(revisions).toHaveLength(1);
    expect(await told(revisions[0].id)).toEqual(["CREATE Plain", 'Plain [{"name":"p"},{"name":"raw"}]']);
  });

  it("leave nothing of a dry run", async () => {
    await app.ok(`mutation @dryRun { ${SALE} { __typename } }`);
    expect(await revisionsOf(app)).toEqual([]);
  });

  it("revert another program's transaction with its triggers' work", async () => {
    const start = await contents(app);
    await revert(
      app,
      (await outside(app, "INSERT INTO sale VALUES (1, 1), (2, 1); DELETE FROM shop WHERE id = 2")).id,
    );
    expect(await contents(app)).toEqual(start);
  });

  it("are not recorded twice when a server of the first release makes them", async () => {
    await app.run(
      "UPDATE plain SET name = 'r'; INSERT INTO relata.revision (blocks, complete) VALUES (0, true)",
    );
    expect(await revisionsOf(app)).toHaveLength(1);
  });
});
