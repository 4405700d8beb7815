import { useApp } from "../support/app";

// A type, and two of its values in ascending order.
const TYPES = [
  ["smallint", "-1", "2"],
  ["double precision", "0.5", "1e20"],
  ["char(3)", "a", "b"],
  ["name", "a", "b"],
  ["citext", "a", "B"],
  ['text COLLATE "C"', "B", "a"],
  ["bytea", "a", "b"],
  ["jsonb", "1", "[1]"],
  ["money", "9", "10"],
  ["interval", "2 hours", "1 day"],
  ["time", "09:00", "10:00"],
  ["inet", "9.0.0.1", "10.0.0.1"],
  ["macaddr", "08:00:2b:01:02:03", "08:00:2b:01:02:04"],
  ["int4range", "[9,10)", "[10,11)"],
  ["tsvector", "a", "b"],
  ["oid", "9", "10"],
  ["int[]", "{9,9}", "{10}"],
  ["mood[]", "{sad}", "{glad}"],
  ["feeling", "sad", "glad"],
  ["flag", "f", "t"],
  ["moment", "2024-01-01Z", "infinity"],
];
const fields = TYPES.map((_, n) => `c${n}`);
const row = (at: number) => TYPES.map((type) => `'${type[at]}'`).join(", ");

const sql = `CREATE EXTENSION citext;
  CREATE TYPE mood AS ENUM ('sad', 'glad');
  CREATE DOMAIN feeling AS mood;
  CREATE DOMAIN flag AS boolean;
  CREATE DOMAIN moment AS timestamptz;
  CREATE TABLE sample (id int PRIMARY KEY, ${TYPES.map(([type], n) => `c${n} ${type}`).join(", ")}, at timestamp);
  CREATE TABLE holder (id int PRIMARY KEY, sample_id int REFERENCES sample);
  INSERT INTO sample VALUES (2, ${row(2)}, '2024-03-31 22:30'), (1, ${row(1)}, NULL);
  INSERT INTO holder VALUES (1, 2), (2, 1);`;

const guard = { access: { read: () => ({ id: { gt: 0 } }) } };

describe.each([
  ["plain", {}],
  ["under a field rule", Object.fromEntries(fields.map((field) => [field, guard]))],
])("every ordered type, %s,", (_, rules) => {
  const app = useApp({ sql, config: { rules: { Sample: { fields: { ...rules, at: { utc: true } } } } } });
  const all = `{ ${fields.join(" ")} }`;

  test("has a least and a greatest value", async () => {
    const { nodes, aggregate } = (
      await app.ok(`{ samples { nodes ${all} aggregate { min ${all} max ${all} } } }`)
    ).samples;
    expect([aggregate.min, aggregate.max]).toEqual(nodes);
  });

  test("can be grouped by", async () => {
    const by = fields.map((field) => `{field: ${field}}`);
    const { nodes, groups } = (
      await app.ok(`{ samples { nodes ${all} groups(by: [${by}]) { key ${all} } } }`)
    ).samples;
    expect(groups.map(({ key }: any) => key)).toEqual(nodes);
  });

  test.each(TYPES.map(([type], n) => [type, fields[n]]))("pages along a to-one: %s", async (_, field) => {
    const query = `query ($after: String) {
      holders(first: 1, after: $after, orderBy: {sample: {${field}: ASC}}) { nodes { id } pageInfo { endCursor } } }`;
    const first = (await app.ok(query)).holders;
    const second = (await app.ok(query, { after: first.pageInfo.endCursor })).holders;
    expect([...first.nodes, ...second.nodes]).toEqual([{ id: 2 }, { id: 1 }]);
  });

  test("a domain over an enum included, can be filtered", async () => {
    const field = fields[TYPES.findIndex(([type]) => type === "feeling")];
    const { samples } = await app.ok(
      `{ samples(where: {${field}: {gt: sad, in: [glad]}}) { nodes { id } } }`,
    );
    expect(samples.nodes).toEqual([{ id: 2 }]);
  });

  test("with a timestamp that is in UTC by rule, is cut in the client's zone", async () => {
    const { samples } = await app.ok(
      '{ samples { groups(by: {field: at, unit: DAY}, timeZone: "Europe/Oslo", first: 1) { key { at } } } }',
    );
    expect(samples.groups).toEqual([{ key: { at: "2024-03-31T22:00:00Z" } }]);
  });
});
