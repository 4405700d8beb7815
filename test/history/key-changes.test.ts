import { type App, useApp } from "../support/app";
import { contents, refusedRevert, revert, revise } from "./helpers";

const countries = (cityColumn: string, portColumn = "REFERENCES country") => ({
  each: true,
  sql: `
    CREATE TABLE country (id int PRIMARY KEY, code text NOT NULL UNIQUE);
    CREATE TABLE city (id int PRIMARY KEY, country_code text ${cityColumn}, deleted_at timestamptz);
    CREATE TABLE port (id int PRIMARY KEY, country_id int ${portColumn}, position int);
    CREATE TABLE language (id int PRIMARY KEY);
    CREATE TABLE spoken (country_id int REFERENCES country ON DELETE CASCADE, language_id int REFERENCES language,
      rank int NOT NULL, PRIMARY KEY (country_id, language_id), UNIQUE (country_id, rank));
    INSERT INTO country VALUES (1, 'fr'), (2, 'it');
    INSERT INTO city VALUES (1, 'fr', NULL), (2, 'fr', now()), (3, 'it', NULL);
    INSERT INTO port VALUES (1, 1, 1), (2, 1, 0), (3, 2, 0);
    INSERT INTO language VALUES (1), (2), (3);
    INSERT INTO spoken VALUES (1, 2, 0), (1, 1, 1), (2, 3, 0);`,
  config: {
    rules: {
      City: { softDelete: "deletedAt" },
      Country: { relations: { ports: { position: "position" }, languages: { position: "rank" } } },
    },
  },
});

const rekey = (from: number, to: number) => `updateCountry(key: {id: ${from}}, data: {id: ${to}})`;

/** The contents before and after the fields, and after reverting them and then reverting that. */
async function roundTrip(app: App, ...fields: string[]) {
  const before = await contents(app);
  const id = await revise(app, ...fields);
  const after = await contents(app);
  const undo = await revert(app, id);
  const undone = await contents(app);
  await revert(app, undo);
  return { made: [before, after], reverted: [undone, await contents(app)] };
}

describe.each([
  "REFERENCES country (code)",
  "REFERENCES country (code) ON UPDATE CASCADE ON DELETE SET NULL",
  "REFERENCES country (code) ON DELETE CASCADE",
  "NOT NULL REFERENCES country (code) DEFERRABLE",
])("with children that point at another unique column: %s", (column) => {
  const app = useApp(countries(column));

  test.each([
    ["a change of primary key", [rekey(1, 9)]],
    ["a change of primary key whose old value another row took", [rekey(1, 9), rekey(2, 1)]],
  ])("reverting %s leaves the children with their parent", async (_, fields) => {
    const { made, reverted } = await roundTrip(app, ...fields);
    expect(reverted).toEqual(made);
  });
});

describe.each([
  ["NOT NULL REFERENCES country (code)", "REFERENCES country"],
  ["NOT NULL REFERENCES country (code) ON DELETE CASCADE", "REFERENCES country"],
  ["REFERENCES country (code) ON DELETE SET NULL", "NOT NULL REFERENCES country"],
])("with children that cannot be without a parent: %s, and %s", (cityColumn, portColumn) => {
  const app = useApp(countries(cityColumn, portColumn));

  test("a change of primary key is reverted, with the other edits of its operation", async () => {
    const { made, reverted } = await roundTrip(
      app,
      rekey(1, 9),
      "moveCountryPorts(key: {id: 9}, item: {id: 1}, to: 0)",
      "appendCountryLanguages(key: {id: 9}, items: [{connect: {id: 3}}], at: 0)",
    );
    expect(reverted).toEqual(made);
  });

  test("a swap of primary keys, which no order of writes undoes, is refused whole", async () => {
    const id = await revise(app, rekey(1, 9), rekey(2, 1), rekey(9, 2));
    const swapped = await contents(app);
    expect(await refusedRevert(app, "CONSTRAINT_VIOLATION", id)).toContain("Country.code");
    expect(await contents(app)).toEqual(swapped);
  });
});
