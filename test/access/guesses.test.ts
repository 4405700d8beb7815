import { useApp } from "../support/app";
import { as, only, rule } from "./office";

const writeOnly = { access: { read: rule("readsSecrets"), write: () => true } };
const rows = `
  TRUNCATE door, safe, vault, person, team, team_person, note;
  INSERT INTO door VALUES (1, '1234'); INSERT INTO safe VALUES (1, '1234'), (2, '1234'); INSERT INTO vault VALUES (1, '1234');
  INSERT INTO person VALUES (1, 'ann@'), (2, 'bob@'); INSERT INTO team VALUES (1); INSERT INTO team_person VALUES (1, 1);
  INSERT INTO note VALUES (1, 1), (2, NULL);`;
const app = useApp({
  sql: `CREATE TABLE door (id int PRIMARY KEY, pin text, touched int, hooked int);
    CREATE TABLE safe (id int PRIMARY KEY, pin text, name text);
    CREATE TABLE vault (id int PRIMARY KEY, pin text, name text);
    CREATE TABLE team (id int PRIMARY KEY);
    CREATE TABLE person (id int PRIMARY KEY, email text UNIQUE, role text DEFAULT 'guest' CHECK (role <> ''), home_id int REFERENCES team);
    CREATE TABLE team_person (team_id int REFERENCES team, person_id int REFERENCES person, since int, PRIMARY KEY (team_id, person_id));
    CREATE TABLE note (id int PRIMARY KEY, person_id int REFERENCES person, touched int);`,
  config: {
    auth: {
      authenticate: (request: any) => ({
        sub: "bob",
        readsSecrets: false,
        ...JSON.parse(request.headers["x-claims"] ?? "{}"),
      }),
      history: () => "readable",
    },
    rules: {
      Door: {
        fields: { pin: writeOnly, touched: { onUpdate: () => 1 } },
        beforeUpdate: ({ row }: any) => void (row.hooked = 1),
      },
      Safe: { fields: { pin: writeOnly } },
      Vault: { fields: { pin: { ...writeOnly, history: false } } },
      Person: {
        access: { read: rule("Person.read"), create: rule("Person.create") },
        fields: { email: { access: { read: () => false, write: rule("Person.email") } } },
      },
      Team: { access: { update: rule("Team.update") } },
      TeamPerson: { access: { read: () => false, create: rule("TeamPerson.create") } },
      Note: {
        access: { update: rule("Note.update") },
        fields: { personId: writeOnly, touched: { onUpdate: () => 1 } },
      },
    },
  },
});
beforeEach(() => app.run(rows));

const m = (field: string, selection = "__typename") => `mutation { ${field} { ${selection} } }`;
const dryRun = (
  field: string,
  verdicts: Record<string, unknown>,
  selection = "changes { kind before after }",
) => app.send(`mutation @dryRun { f: ${field} { ${selection} } }`, {}, as(verdicts));

describe("a field that may be written but not read", () => {
  test.each([
    ["Door", "door { touched hooked _revision }", { door: { touched: 1, hooked: 1 } }],
    ["Safe", "safe { _revision }", { changes: [] }],
  ])("a dry run answers a right guess at %s's as it does a wrong one", async (name, selection, expected) => {
    const guess = (pin: string) =>
      dryRun(
        `update${name}(key: {id: 1}, data: {pin: "${pin}"})`,
        {},
        `${selection} changes { kind before after }`,
      );
    const wrong = await guess("0000");
    expect(wrong.data.f).toMatchObject(expected);
    expect(await guess("1234")).toEqual(wrong);
  });

  describe.each(["0000", "1234"])("with the guess %s", (pin) => {
    const setPin = (value: string) => `updateSafe(key: {id: 1}, data: {pin: "${value}"})`;
    const revert = ({ extensions }: any) => m(`revertRevision(id: "${extensions.revision}")`);
    const beside = (field: string) =>
      app.send(m(`a: updateSafe(key: {id: 2}, data: {name: "new"}) { __typename } ${field}`));

    test.each(["", `a: ${setPin("other")} { __typename }`])(
      "there is a revision, also after %j",
      async (first) => {
        const { data, extensions } = await app.send(m(`${first} f: ${setPin(pin)}`, "safe { _revision }"));
        expect(data.f.safe._revision).toBe(extensions.revision);
      },
    );

    test("its revert is a revision of the row too", async () => {
      const { extensions } = await app.send(revert(await beside(setPin(pin))));
      expect((await app.ok("{ safe(key: {id: 1}) { _revision } }")).safe._revision).toBe(
        extensions?.revision,
      );
      expect(await app.column("SELECT pin FROM safe WHERE id = 1")).toEqual(["1234"]);
    });

    test("an outside write stands in the way of its revert", async () => {
      const guess = await beside(setPin(pin));
      await app.run("UPDATE safe SET pin = 'outside'");
      await app.fails("CONFLICT", revert(guess));
    });

    test("a later change stands in the way of its revert", async () => {
      const guess = await beside(setPin(pin));
      await app.ok(m(setPin("later")));
      await app.fails("CONFLICT", revert(guess));
    });

    test("it cannot be reverted if the field has no history", async () => {
      await app.fails("CONFLICT", revert(await beside(`updateVault(key: {id: 1}, data: {pin: "${pin}"})`)));
    });
  });

  test("a caller who can read it in that row makes no revision by repeating it", async () => {
    const field = `updateSafe(key: {id: 1}, data: {pin: "1234"})`;
    expect((await app.send(m(field), {}, as({ readsSecrets: only(1) }))).extensions).toBeUndefined();
  });
});

describe("a link that the caller cannot see", () => {
  // Note 1 and team 1 are linked to person 1, so # is a right guess as 1 and a wrong one as 2.
  const byKey = [
    "updateNote(key: {id: 1}, data: {personId: #})",
    "updateNote(key: {id: 1}, data: {person: {connect: {id: #}}})",
    "appendPersonNotes(key: {id: #}, items: [{connect: {id: 1}}])",
    "replacePersonNotes(key: {id: #}, items: [{connect: {id: 1}}])",
  ];
  const byJunction = [
    "appendTeamPeople(key: {id: 1}, items: [{connect: {id: #}}])",
    "replacePersonTeams(key: {id: #}, items: [{connect: {id: 1}}])",
  ];
  const cases = (fields: string[], verdicts: Record<string, unknown>, code?: string) =>
    fields.map((field) => ({ field, verdicts, code }));

  test.each([
    ...cases(byKey, {}),
    ...cases(byKey, { "Note.update": only(2) }, "FORBIDDEN"),
    ...cases(byKey.slice(0, 1), { "Person.read": false }, "NOT_FOUND"),
    ...cases(["updateNote(key: {id: #}, data: {person: null})"], { "Note.update": false }, "FORBIDDEN"),
    ...cases(["updateNote(key: {id: #}, data: {personId: null})"], { "Note.update": false }, "FORBIDDEN"),
    ...cases(byJunction, {}),
    ...cases(byJunction, { "Team.update": only(2) }, "FORBIDDEN"),
    ...cases(byJunction, { "TeamPerson.create": false }, "FORBIDDEN"),
    ...cases(byJunction, { "TeamPerson.create": { teamId: { eq: 2 } } }, "FORBIDDEN"),
  ])("is not confirmed by $field under $verdicts", async ({ field, verdicts, code }) => {
    const [right, wrong] = await Promise.all(
      ["1", "2"].map((id) => dryRun(field.replace("#", id), verdicts)),
    );
    expect(wrong.errors?.[0].extensions.code).toBe(code);
    expect(right).toEqual(wrong);
  });
});

describe("a unique value that the caller cannot read", () => {
  const atHome = { home: { id: { eq: 7 } } };

  test.each<[string, Record<string, unknown>]>([
    [`createPerson(data: {id: 3, email: "#"})`, { "Person.create": { role: { eq: "admin" } } }],
    [`createPerson(data: {id: 3, email: "#"})`, { "Person.email": only(2) }],
    [`createPerson(data: {id: 3, email: "#", homeId: 1})`, { "Person.create": atHome }],
    [`upsertPerson(create: {id: 3, email: "#"})`, { "Person.create": only(4) }],
    [
      `appendTeamPeople(key: {id: 1}, items: [{create: {id: 3, email: "#"}}, {create: {id: 4, role: ""}}])`,
      { "Person.create": only(4) },
    ],
  ])("is not confirmed by %s under %j", async (field, verdicts) => {
    const [taken, free] = await Promise.all(
      ["ann@", "cy@"].map((email) => dryRun(field.replace("#", email), verdicts)),
    );
    expect(free.errors[0].extensions.code).toBe("FORBIDDEN");
    expect(taken).toEqual(free);
  });

  test.each<[string, unknown]>([
    ["", { role: { eq: "guest" } }],
    ["home: {create: {id: 7}}", atHome],
  ])("is still reported as taken to a caller who may create the row, with %j", async (more, verdict) => {
    const field = `createPerson(data: {id: 3, email: "ann@" ${more}})`;
    await app.fails("UNIQUE_VIOLATION", m(field), {}, as({ "Person.create": verdict }));
  });
});
