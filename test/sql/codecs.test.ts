import fc from "fast-check";
import { RelataError } from "../../src/errors/errors";
import { buildModel } from "../../src/model/build-model";
import type { Column } from "../../src/model/column";
import { comparable, compareRaw, decode, encode } from "../../src/sql/values/codecs";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";

const digits = (maxLength: number) =>
  fc.string({ unit: fc.constantFrom(..."0019545"), minLength: 1, maxLength });
const joined = (...parts: fc.Arbitrary<unknown>[]) => fc.tuple(...parts).map((values) => values.join(""));
const oneOf = (...values: string[]) => fc.constantFrom(...values);
const padded = (min: number, max: number, width = 2) =>
  fc.integer({ min, max }).map((n) => String(n).padStart(width, "0"));
const listOf = (item: fc.Arbitrary<unknown>) => fc.array(fc.option(item), { maxLength: 4 });

const decimal = fc.oneof(
  joined(
    oneOf("", "-", "+"),
    digits(5),
    fc.oneof(oneOf(""), joined(oneOf("."), digits(6))),
    oneOf("", "", "e2", "E-3"),
  ),
  oneOf("NaN", "Infinity", "-Infinity", "0", "-0.0", ".5", "5."),
);
const year = fc.oneof(
  padded(0, 9999, 4),
  joined(oneOf("-"), padded(1, 4714, 6)),
  joined(oneOf("+"), padded(0, 294_278, 6)),
);
const date = joined(year, oneOf("-"), padded(1, 12), oneOf("-"), padded(1, 31));
const wall = joined(
  date,
  oneOf("T"),
  padded(0, 23),
  oneOf(":"),
  padded(0, 59),
  oneOf(":"),
  padded(0, 59),
  oneOf("."),
  digits(6),
);
const moment = joined(wall, oneOf("Z", "+05:45", "-11:00", "+01"));
const text = fc.oneof(fc.string({ unit: oneOf(...'aA ,"\\{}\n;é😀'), maxLength: 5 }), oneOf("null", "NULL"));

/** Values of each type; most are valid. `canonical: false` where PostgreSQL writes them its own way. */
const TYPES: { type: string; values: fc.Arbitrary<unknown>; canonical?: false; ordered?: false }[] = [
  { type: "int2", values: fc.integer({ min: -40_000, max: 40_000 }) },
  { type: "int8", values: fc.bigInt(-(2n ** 63n) - 5n, 2n ** 63n + 5n).map(String) },
  { type: "float4", values: fc.oneof(fc.float(), fc.double()), canonical: false },
  { type: "float8", values: fc.double(), canonical: false },
  { type: "numeric", values: decimal },
  { type: "numeric(5, 2)", values: decimal },
  { type: "numeric(3, -1)", values: decimal },
  { type: "boolean", values: fc.boolean() },
  { type: "text", values: fc.string({ unit: "binary" }), ordered: false },
  { type: "varchar(3)", values: text, ordered: false },
  { type: "char(3)", values: text, ordered: false },
  { type: "citext", values: fc.string({ unit: oneOf(..."aAbB"), maxLength: 2 }), ordered: false },
  { type: "uuid", values: fc.mixedCase(fc.uuid()) },
  {
    type: "jsonb",
    values: fc.jsonValue({ stringUnit: "binary", maxDepth: 3 }),
    canonical: false,
    ordered: false,
  },
  { type: "bytea", values: fc.base64String() },
  { type: "date", values: date },
  { type: "timestamp", values: wall },
  { type: "timestamp(2)", values: wall },
  { type: "timestamptz", values: fc.oneof({ arbitrary: moment, weight: 9 }, oneOf("infinity", "-infinity")) },
  { type: "mood", values: oneOf("so so", "calm", "other") },
  { type: "text[]", values: listOf(text), ordered: false },
  { type: "mood[]", values: listOf(oneOf("so so", "calm")), ordered: false },
  { type: "numeric[]", values: listOf(decimal), ordered: false },
  { type: "bytea[]", values: listOf(fc.base64String()), ordered: false },
  { type: "timestamptz[]", values: listOf(moment), ordered: false },
  {
    type: "int[][]",
    values: fc.array(fc.array(fc.option(fc.nat()), { maxLength: 2 }), { maxLength: 2 }),
    ordered: false,
  },
];

let database: ScratchDatabase;
let columns: readonly Column[];

beforeAll(async () => {
  database = await createDatabase(`
    CREATE EXTENSION citext;
    CREATE TYPE mood AS ENUM ('so so', 'calm');
    CREATE TABLE sample (${TYPES.map(({ type }, n) => `c${n} ${type}`).join()});`);
  const model = await buildModel({ query: (sql, values) => database.rows(sql, values) });
  ({ columns } = model.entities[0]);
});
afterAll(() => database.drop());

/** `undefined` for a value that is refused, which must happen in the proper way. */
function tryEncode(column: Column, value: unknown) {
  try {
    return encode(column, value) ?? undefined;
  } catch (error) {
    expect(error).toBeInstanceOf(RelataError);
    expect(error).toMatchObject({
      code: "BAD_USER_INPUT",
      message: expect.stringContaining(`Sample.${column.name} `),
    });
    return undefined;
  }
}

async function store(column: Column, raw: string) {
  const [stored] = await database.column(
    `INSERT INTO sample (${column.sqlName}) VALUES ($1) RETURNING ${column.sqlName}`,
    [raw],
  );
  return stored!;
}

describe.each(TYPES.map((entry, n) => ({ ...entry, n })))(
  "$type",
  ({ type, values, canonical, ordered, n }) => {
    test("whatever is accepted, PostgreSQL stores as predicted, and it survives being read and written", async () => {
      const column = columns[n];
      const property = fc.asyncProperty(
        fc.oneof({ arbitrary: values, weight: 3 }, fc.anything({ withBigInt: true })),
        async (value) => {
          const raw = tryEncode(column, value);
          fc.pre(raw !== undefined);
          const stored = await store(column, raw!);
          expect(comparable(column, stored)).toBe(comparable(column, raw!));
          if (canonical !== false && !/\de/i.test(raw!)) expect(raw).toBe(stored);
          if (stored !== "null") {
            expect(await store(column, encode(column, decode(column, stored))!)).toBe(stored);
          }
        },
      );
      await fc.assert(property, { seed: 21, numRuns: 120 });
    });

    test("values are equal, and ordered, as PostgreSQL has them", async () => {
      const column = columns[n];
      const property = fc.asyncProperty(values, values, async (left, right) => {
        const [a, b] = [tryEncode(column, left), tryEncode(column, right)];
        fc.pre(a !== undefined && b !== undefined);
        const [[less, equal]] = await database.rows(
          `SELECT $1::${type} < $2::${type}, $1::${type} = $2::${type}`,
          [a, b],
        );
        expect(comparable(column, a!) === comparable(column, b!)).toBe(equal === "t");
        if (ordered !== false) expect(compareRaw(column, a!, b!) < 0).toBe(less === "t");
      });
      await fc.assert(property, { seed: 22, numRuns: 60 });
    });
  },
);

test("a decimal is rounded and refused just where PostgreSQL does it", async () => {
  const column = columns[TYPES.findIndex(({ type }) => type === "numeric(5, 2)")];
  const property = fc.asyncProperty(decimal, async (value) => {
    expect(tryEncode(column, value)).toBe(await store(column, value).catch(() => undefined));
  });
  await fc.assert(property, { seed: 23, numRuns: 300 });
});

test("a stored instant reads as the same instant under any time zone of the session", async () => {
  const column = columns[TYPES.findIndex(({ type }) => type === "timestamptz")];
  const zones = oneOf("Asia/Kathmandu", "America/St_Johns", "Europe/Amsterdam");
  const property = fc.asyncProperty(moment, zones, async (value, zone) => {
    const raw = tryEncode(column, value);
    fc.pre(raw !== undefined);
    await database.run(`BEGIN; SET LOCAL TimeZone = '${zone}'`);
    const local = await store(column, raw!).finally(() => database.run("ROLLBACK"));
    expect(decode(column, local)).toBe(decode(column, raw!));
  });
  await fc.assert(property, { seed: 24, numRuns: 100 });
});
