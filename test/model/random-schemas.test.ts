import fc from "fast-check";
import { buildModel } from "../../src/model/build-model";
import { quote } from "../../src/sql/text";
import { createDatabase } from "../support/scratch-database";
import { sdlOf } from "./support";

// A small vocabulary of the words that generated names are made of, so that clashes are the rule.
const WORDS =
  "a as b id key item link edge list record filter order update page info change query and via by enum staff 1 é ?".split(
    " ",
  );
const name = fc
  .array(fc.constantFrom(...WORDS), { minLength: 1, maxLength: 3, size: "small" })
  .map((words) => words.join("_"));
const column = fc.record({
  name,
  refersTo: fc.option(fc.nat(), { freq: 3 }),
  unique: fc.boolean(),
  isEnum: fc.boolean(),
});
const table = fc.record({
  name,
  hasId: fc.boolean(),
  columns: fc.uniqueArray(
    column.filter(({ name }) => name !== "id"),
    { selector: ({ name }) => name, minLength: 1, maxLength: 3 },
  ),
});
const schema = fc.record({
  enumName: name,
  tables: fc.uniqueArray(table, { selector: ({ name }) => name, minLength: 8, maxLength: 20 }),
});

test("any names and any foreign keys give a valid GraphQL schema", async () => {
  const scratch = await createDatabase("CREATE SCHEMA types");
  try {
    await fc.assert(
      fc.asyncProperty(schema, async ({ enumName, tables }) => {
        const parents = ["parent", ...tables.filter(({ hasId }) => hasId).map(({ name }) => name)];
        const enumType = `types.${quote(enumName)}`;
        await scratch.run(
          `BEGIN; CREATE TYPE ${enumType} AS ENUM ('x'); CREATE TABLE parent (id int CONSTRAINT p PRIMARY KEY)`,
        );
        try {
          // Constraints come last, since their indexes would take names that tables want.
          const made = tables.map(({ name }) => `CREATE TABLE ${quote(name)} ();`);
          const keyed = parents.slice(1).map((name) => `ALTER TABLE ${quote(name)} ADD id int PRIMARY KEY;`);
          const filled = tables.flatMap((each) =>
            each.columns.map(({ name, refersTo, unique, isEnum }) => {
              const type =
                refersTo !== null
                  ? `int REFERENCES ${quote(parents[refersTo % parents.length])}`
                  : isEnum
                    ? enumType
                    : "text";
              return `ALTER TABLE ${quote(each.name)} ADD ${quote(name)} ${type} ${unique ? "UNIQUE" : ""};`;
            }),
          );
          await scratch.run([...made, ...keyed, ...filled].join(""));

          const model = await buildModel({ query: scratch.rows });
          expect(sdlOf(model)).toContain("type Parent {");
          for (const entity of model.entities) {
            const fields = [...entity.columns, ...entity.relations].map((field) => field.name);
            expect(fields).toEqual([...new Set(fields)]);
          }
        } finally {
          await scratch.run("ROLLBACK");
        }
      }),
      { seed: 20_261_220, numRuns: 25 },
    );
  } finally {
    await scratch.drop();
  }
});
