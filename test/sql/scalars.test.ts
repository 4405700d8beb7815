import { useApp } from "../support/app";

const app = useApp({
  sql: `
    CREATE TYPE mood AS ENUM ('calm', 'so so', 'a,b');
    CREATE DOMAIN words AS text[];
    CREATE TABLE sample (
      id serial PRIMARY KEY, small int2, big int8, single float4, double float8, amount numeric, price numeric(5, 2),
      flag boolean, note text, code varchar(3), padded char(3), uid uuid, doc jsonb, plain json, day date,
      moment timestamptz, second timestamptz(0), wall timestamp, bytes bytea, mood mood, moods mood[], words words,
      amounts numeric[], moments timestamptz[], grid int[][], flat int[], docs jsonb[], boxes box[], span interval
    );
    DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET TimeZone = ''Asia/Kathmandu''', current_database()); END $$;
    DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET DateStyle = ''German''', current_database()); END $$;`,
});

const create = (field: string) => `mutation($data: SampleCreate!) {
  createSample(data: $data) { sample { id ${field} } changes { after } }
}`;

test.each<[field: string, sent: unknown, stored: string, shown?: unknown]>([
  ["small", -32768, "-32768"],
  ["big", "9223372036854775807", "9223372036854775807"],
  ["big", 42, "42", "42"],
  ["single", 0.1, "0.1"],
  ["double", 0.30000000000000004, "0.30000000000000004"],
  ["amount", "12345678901234567890.123456789012345678900", "12345678901234567890.123456789012345678900"],
  ["amount", "NaN", "NaN"],
  ["amount", "-Infinity", "-Infinity"],
  ["price", 1.1, "1.10", "1.10"],
  ["price", "-0.005", "-0.01", "-0.01"],
  ["flag", false, "f"],
  ["note", 'it\'s "é" \\ 😀\r\n', 'it\'s "é" \\ 😀\r\n'],
  ["code", "😀😀😀", "😀😀😀"],
  ["padded", "a", "a  ", "a  "],
  [
    "uid",
    "123E4567E89B12D3A456426614174000",
    "123e4567-e89b-12d3-a456-426614174000",
    "123e4567-e89b-12d3-a456-426614174000",
  ],
  ["doc", { a: [1, null, "\\u0000"] }, '{"a": [1, null, "\\\\u0000"]}'],
  ["plain", "text", '"text"'],
  ["day", "2024-02-29", "2024-02-29"],
  ["day", "-000043-03-15", "0044-03-15 BC"],
  ["day", "+5874897-12-31", "5874897-12-31"],
  ["day", "infinity", "infinity"],
  ["moment", "2024-03-31T00:30:00.000001Z", "2024-03-31 00:30:00.000001+00"],
  ["moment", "2024-01-01T00:15:00.5+05:45", "2023-12-31 18:30:00.5+00", "2023-12-31T18:30:00.5Z"],
  ["moment", "0000-01-01T00:00:00Z", "0001-01-01 00:00:00+00 BC"],
  ["moment", "-infinity", "-infinity"],
  ["second", "2024-12-31T23:59:59.7Z", "2025-01-01 00:00:00+00", "2025-01-01T00:00:00Z"],
  ["wall", "2024-03-31T02:30:00.123456", "2024-03-31 02:30:00.123456"],
  ["bytes", "AP8=", "\\x00ff"],
  ["words", ["", "NULL", null, 'a "b", {c} \\'], '{"","NULL",NULL,"a \\"b\\", {c} \\\\"}'],
  ["words", [], "{}"],
  ["amounts", ["0.10000000000000000001", null], "{0.10000000000000000001,NULL}"],
  ["moments", ["1900-01-01T00:00:00.000001Z"], '{"1900-01-01 00:00:00.000001+00"}'],
  [
    "grid",
    [
      [1, 2],
      [3, null],
    ],
    "{{1,2},{3,NULL}}",
  ],
  ["docs", [[1], { a: 1 }], '{[1],"{\\"a\\": 1}"}'],
  ["boxes", ["(1,1),(0,0)", null, "(3,3),(2,2)"], "{(1,1),(0,0);NULL;(3,3),(2,2)}"],
  ["span", "36 hours", "36:00:00", "36:00:00"],
])("%s takes %j, stores %j and gives it back", async (field, sent, stored, shown = sent) => {
  const { sample, changes } = (await app.ok(create(field), { data: { [field]: sent } })).createSample;
  expect(await app.column(`SELECT "${field}" FROM sample WHERE id = ${sample.id}`)).toEqual([stored]);
  expect([sample[field], changes[0].after[field]]).toEqual([shown, shown]);

  const query = `query($where: SampleFilter) { samples(where: $where) { nodes { ${field} } } }`;
  const where = { id: { eq: sample.id }, [field]: field === "boxes" ? {} : { eq: shown } };
  expect(await app.ok(query, { where })).toEqual({ samples: { nodes: [{ [field]: shown }] } });
});

test("enums and their arrays map to the labels and back", async () => {
  const { __type } = await app.ok('{ __type(name: "Mood") { enumValues { name } } }');
  const moods = __type.enumValues.map(({ name }: any) => name);
  const { sample, changes } = (await app.ok(create("mood moods"), { data: { mood: moods[1], moods } }))
    .createSample;
  expect(sample).toEqual({ id: sample.id, mood: moods[1], moods });
  expect(changes[0].after).toMatchObject({ mood: moods[1], moods });
  expect(await app.rows(`SELECT mood, moods FROM sample WHERE id = ${sample.id}`)).toEqual([
    ["so so", '{calm,"so so","a,b"}'],
  ]);
});

test("long numbers keep their digits, in literals, in variables and inside JSON", async () => {
  const long = "12345678901234567890.123456789";
  const body = `{
    "query": "mutation($doc: JSON, $big: BigInt) { createSample(data: {doc: $doc, big: $big, plain: [${long}], amount: ${long}}) { sample { doc big plain amount } } }",
    "variables": { "doc": { "n": ${long}, "s": "${long}" }, "big": 9007199254740993 }
  }`;
  const response = await fetch(`${app.url}/graphql`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body,
  });
  expect(await response.text()).toContain(
    `{"doc":{"n":${long},"s":"${long}"},"big":"9007199254740993","plain":[${long}],"amount":"${long}"}`,
  );
});

test("a float that GraphQL cannot carry fails only its own field, and says why", async () => {
  await app.run("INSERT INTO sample (id, single, double) VALUES (-2, 1, 'NaN')");
  expect(await app.send("{ sample(key: {id: -2}) { single double } }")).toMatchObject({
    data: { sample: { single: 1, double: null } },
    errors: [
      {
        message: expect.stringContaining("Sample.double holds NaN"),
        extensions: { code: "CONSTRAINT_VIOLATION" },
      },
    ],
  });
});

test("an array is read at the depth that its column declares", async () => {
  await app.run("INSERT INTO sample (id, grid, flat) VALUES (-1, '[5:6]={1,2}', '{{1,2},{3,4}}')");
  expect(await app.ok("{ sample(key: {id: -1}) { grid flat } }")).toEqual({
    sample: { grid: [[1, 2]], flat: [1, 2, 3, 4] },
  });
});

test.each<[field: string, sent: unknown, problem: string]>([
  ["small", 32768, "must be a whole number from -32768 to 32767"],
  ["big", "9223372036854775808", "must be a whole number"],
  ["big", 1.5, "must be a whole number"],
  ["big", { a: 1 }, "must be a whole number"],
  ["single", 1e39, "is out of range"],
  ["single", 1e-50, "is out of range"],
  ["amount", "1,5", "must be a decimal number"],
  ["amount", "1e999999999999", "has too many digits"],
  ["price", "999.995", "is out of range"],
  ["note", "a\0b", "cannot hold a NUL"],
  ["note", "\ud83d", "cannot hold half of a UTF-16 surrogate pair"],
  ["code", "abcd", "is too long: it holds at most 3 characters"],
  ["uid", "123", "must be a UUID"],
  ["doc", { "a\0": 1 }, "cannot hold a NUL"],
  ["day", "2023-02-29", "must be a date that exists"],
  ["day", "today", "must be a date that exists"],
  ["day", "-004713-11-23", "is outside the years"],
  ["moment", "2024-01-01T10:00:00", "must be a date and time that exist, with an offset"],
  ["moment", "2024-01-01T25:00:00Z", "must be a date and time that exist"],
  ["moment", 1700000000, "must be a date and time that exist"],
  ["wall", "2024-01-01T10:00:00Z", "must be a date and time that exist, with no offset"],
  ["bytes", "not base64!", "must be base64"],
  ["words", ["a\0"], "cannot hold a NUL"],
  ["grid", [[1, 2], [3]], "must have inner lists that are all of one length"],
  ["grid", [[]], "cannot hold an empty list"],
  ["span", "a while", "is not a valid interval"],
  ["boxes", ["round"], "is not a valid box"],
])("%s refuses %j", async (field, sent, problem) => {
  const before = await app.column("SELECT count(*) FROM sample");
  const error = await app.fails("BAD_USER_INPUT", create(field), { data: { [field]: sent } });
  expect(error.message).toContain(`Sample.${field} ${problem}`);
  expect(await app.column("SELECT count(*) FROM sample")).toEqual(before);
});
