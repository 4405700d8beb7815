import { useApp } from "../support/app";

const app = useApp({
  each: true,
  sql: `CREATE TYPE mood AS ENUM ('so-so', 'very (very) good');
    CREATE TABLE sample (
      id serial PRIMARY KEY, big bigint, amount numeric, ratio float8, doc jsonb, at timestamptz, mood mood, moods mood[]
    );`,
});

/** Sent and read as text, since JavaScript's own JSON would round the numbers. */
async function sendText(query: string, variables = "{}") {
  const body = `{"query": ${JSON.stringify(query)}, "variables": ${variables}}`;
  const headers = { "content-type": "application/json" };
  return (await fetch(`${app.url}/graphql`, { method: "POST", headers, body })).text();
}

const values = "SELECT big, amount, doc FROM sample";
const stored = [["9007199254740993", "0.12345678901234567890", '{"n": [12345678901234567890123]}']];
const answer =
  '{"big":"9007199254740993","amount":"0.12345678901234567890","doc":{"n":[12345678901234567890123]}}';

test("number literals keep every digit", async () => {
  const data =
    "{ big: 9007199254740993, amount: 0.12345678901234567890, doc: { n: [12345678901234567890123] } }";
  expect(await sendText(`mutation { createSample(data: ${data}) { sample { big amount doc } } }`)).toContain(
    answer,
  );
  expect(await app.rows(values)).toEqual(stored);
});

test("numbers in variables keep every digit", async () => {
  const data =
    '{"big": 9007199254740993, "amount": 0.12345678901234567890, "doc": {"n": [12345678901234567890123]}}';
  const query = "mutation ($data: SampleCreate!) { createSample(data: $data) { sample { big amount doc } } }";
  expect(await sendText(query, `{"data": ${data}}`)).toContain(answer);
  expect(await app.rows(values)).toEqual(stored);
});

test("a Float variable with more digits than a double holds is rounded, and its neighbours are not", async () => {
  const query = "mutation ($data: SampleCreate!) { createSample(data: $data) { sample { ratio big } } }";
  expect(
    await sendText(query, '{"data": {"ratio": 0.10000000000000001, "big": 9007199254740993}}'),
  ).toContain('{"ratio":0.1,"big":"9007199254740993"}');
});

test("a JSON literal can hold variables", async () => {
  const query =
    "mutation ($a: Int, $b: Int) { createSample(data: { doc: { a: $a, b: $b, c: [$b] } }) { sample { doc } } }";
  expect(await app.ok(query, { a: 1 })).toEqual({ createSample: { sample: { doc: { a: 1, c: [null] } } } });
});

test("enum labels that are no GraphQL names map both ways, in arrays too", async () => {
  const { __type } = await app.ok('{ __type(name: "Mood") { enumValues { name } } }');
  const [first, second] = __type.enumValues.map(({ name }: { name: string }) => name);
  const data = `{ mood: ${second}, moods: [${first}, null] }`;
  expect(await app.ok(`mutation { createSample(data: ${data}) { sample { mood moods } } }`)).toEqual({
    createSample: { sample: { mood: second, moods: [first, null] } },
  });
  expect(await app.rows("SELECT mood, moods FROM sample")).toEqual([["very (very) good", "{so-so,NULL}"]]);
});

test.each(['at: "2030-02-30T00:00:00Z"', "at: 5", "big: 1.5", "big: { a: 1 }", "amount: true"])(
  "the bad value in `%s` is the client's error and names its field",
  async (data) => {
    const error = await app.fails(
      "BAD_USER_INPUT",
      `mutation { createSample(data: { ${data} }) { __typename } }`,
    );
    expect(error.message).toContain(`Sample.${data.split(":")[0]}`);
    expect(await app.column("SELECT count(*) FROM sample")).toEqual(["0"]);
  },
);

test("an array with a null element can be one of the choices of in and notIn", async () => {
  await app.run("INSERT INTO sample (moods) VALUES ('{so-so,NULL}'), ('{so-so}')");
  const { sample } = await app.ok("{ sample(key: { id: 1 }) { moods } }");
  const choices = `[[${sample.moods[0]}, null]]`;
  expect(
    await app.ok(`{
      among: samples(where: { moods: { in: ${choices} } }) { nodes { id } }
      others: samples(where: { moods: { notIn: ${choices} } }) { nodes { id } }
    }`),
  ).toEqual({ among: { nodes: [{ id: 1 }] }, others: { nodes: [{ id: 2 }] } });
  await app.fails("BAD_USER_INPUT", "{ samples(where: { moods: { in: [null] } }) { totalCount } }");
});
