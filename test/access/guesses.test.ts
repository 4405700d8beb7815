import { useApp } from "../support/app";

const guarded = { pin: { access: { read: () => false, write: () => true } } };
const app = useApp({
  sql: `CREATE TABLE door (id int PRIMARY KEY, pin text, touched int, hooked int); INSERT INTO door VALUES (1, '1234');
    CREATE TABLE safe (id int PRIMARY KEY, pin text); INSERT INTO safe VALUES (1, '1234');`,
  config: {
    auth: { authenticate: () => ({ sub: "bob" }) },
    rules: {
      Door: {
        fields: { ...guarded, touched: { onUpdate: () => 1 } },
        beforeUpdate: ({ row }: any) => void (row.hooked = 1),
      },
      Safe: { fields: guarded },
    },
  },
});

test.each([
  ["Door", "door { touched hooked _revision }", { door: { touched: 1, hooked: 1 } }],
  ["Safe", "safe { _revision }", { changes: [] }],
])(
  "a dry run answers a right guess at %s's unreadable field as it does a wrong one",
  async (name, selection, expected) => {
    const guess = (pin: string) =>
      app.send(
        `mutation @dryRun { f: update${name}(key: {id: 1}, data: {pin: "${pin}"}) { ${selection} changes { kind before after } } }`,
      );
    const wrong = await guess("0000");
    expect(wrong.data.f).toMatchObject(expected);
    expect(await guess("1234")).toEqual(wrong);
  },
);
