import { revert, revise } from "../../history/helpers";
import { useApp } from "../../support/app";
import { rowsTouched } from "../../support/costs";

const LENGTH = 3_000;
const INDEXES = {
  "a deferrable constraint": "ALTER TABLE entry ADD UNIQUE (list_id, position) DEFERRABLE",
  "an immediate constraint": "ALTER TABLE entry ADD UNIQUE (list_id, position)",
  "a plain index": "CREATE INDEX ON entry (list_id, position)",
};

describe.each(Object.entries(INDEXES))("under %s", (kind, index) => {
  // List 1 is long, list 2 has gaps or ties, and list 3 ends near the highest number of its column.
  const app = useApp({
    sql: `CREATE TABLE list (id int PRIMARY KEY);
      CREATE TABLE entry (id int PRIMARY KEY, list_id int NOT NULL REFERENCES list, position smallint NOT NULL, deleted_at timestamptz)
        WITH (autovacuum_enabled = off);
      INSERT INTO list SELECT generate_series(1, 50);
      INSERT INTO entry SELECT n, 1, n FROM generate_series(1, ${LENGTH}) n;
      INSERT INTO entry SELECT 10000 + n, 2, ${kind === "a plain index" ? "n / 2 + 1" : "n * 3"} FROM generate_series(1, 300) n;
      INSERT INTO entry SELECT 20000 + n, 3, 32566 + n FROM generate_series(1, 200) n;
      INSERT INTO entry SELECT 30000 + n, 4 + n / 100, 1 + n % 100 FROM generate_series(0, 4000) n;
      ${index}; ANALYZE;`,
    config: {
      pool: { size: 1 },
      rules: {
        Entry: { softDelete: "deletedAt" },
        List: { relations: { entries: { orphans: "delete", position: "position", positionFrom: 1 } } },
      },
    },
  });
  const rewrites = kind === "an immediate constraint" ? 2 : 1;
  const ids = async (list: number) =>
    (
      await app.column(
        `SELECT id FROM entry WHERE list_id = ${list} AND deleted_at IS NULL ORDER BY position, id`,
      )
    ).map(Number);
  const positions = async (list: number) =>
    (await app.column(`SELECT position FROM entry WHERE list_id = ${list} ORDER BY 1`)).map(Number);
  const oneTo = (length: number) => Array.from({ length }, (_, n) => n + 1);
  const append = (list: number, id: number, more = "") =>
    `appendListEntries(key: {id: ${list}}, items: [{create: {id: ${id}}}] ${more})`;
  const costOf = (field: string) => rowsTouched(app, () => revise(app, field));

  test("an append at the end does not count the list, however often its statements have run", async () => {
    for (let n = 1; n <= 7; n++) expect((await costOf(append(1, LENGTH + n))).read).toBeLessThan(200);
    expect(await ids(1)).toEqual(oneTo(LENGTH + 7));
    expect(await positions(1)).toEqual(oneTo(LENGTH + 7));
  });

  test("a move by one place passes over the list once, and writes two rows", async () => {
    const expected = await ids(1);
    for (let to = 1_000; to < 1_007; to++) {
      const { read, updated } = await costOf(`moveListEntries(key: {id: 1}, item: {id: 1000}, to: ${to})`);
      expect(updated).toBe(2 * rewrites);
      expect(read).toBeLessThan(LENGTH + 200);
    }
    expected.splice(1_006, 0, ...expected.splice(999, 1));
    expect(await ids(1)).toEqual(expected);
  });

  test("an insert at the front rewrites each row as seldom as the constraint allows", async () => {
    const before = await ids(1);
    const { updated } = await costOf(append(1, 5_000, "at: 0"));
    expect(updated).toBeLessThanOrEqual(before.length * rewrites + 1);
    expect(await ids(1)).toEqual([5_000, ...before]);
    expect(await positions(1)).toEqual(oneTo(before.length + 1));
  });

  test("an append goes before the soft-deleted rows", async () => {
    await revise(app, "deleteEntry(key: {id: 3})");
    await revise(app, append(1, 5_001));
    expect(await app.column("SELECT id FROM entry WHERE list_id = 1 ORDER BY position DESC LIMIT 2")).toEqual(
      ["3", "5001"],
    );
  });

  test("edits after an uncounted append to a list with odd numbers are recorded at their true indexes", async () => {
    const before = await ids(2);
    const revision = await revise(
      app,
      append(2, 5_002),
      append(2, 5_003),
      "moveListEntries(key: {id: 2}, item: {id: 10290}, to: 301)",
      "moveListEntries(key: {id: 2}, item: {id: 10200}, to: 0)",
    );
    const others = before.filter((id) => id !== 10_200 && id !== 10_290);
    expect(await ids(2)).toEqual([10_200, ...others, 5_002, 5_003, 10_290]);
    await revert(app, revision);
    expect(await ids(2)).toEqual(before);
  });

  test("a list is renumbered when its column has no room after the last row", async () => {
    await revise(app, append(3, 5_004));
    expect((await positions(3)).at(-1)).toBe(32_767);
    await revise(app, append(3, 5_005));
    expect(await positions(3)).toEqual(oneTo(202));
    expect((await ids(3)).slice(-3)).toEqual([20_200, 5_004, 5_005]);
  });
});
