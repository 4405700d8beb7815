import { useApp } from "../support/app";
import { as, auth, rule } from "./office";

const rows = `
  TRUNCATE org, seat, team, person, team_person, folder, badge RESTART IDENTITY;
  INSERT INTO org VALUES (1, 'acme'), (2, 'mine');
  INSERT INTO team VALUES (1, 1), (2, 2);
  INSERT INTO seat VALUES (1, 1, 1, 'ann', 'admin'), (2, 1, 1, 'bob', 'guest'), (3, 2, 2, 'eve', 'admin');
  INSERT INTO person VALUES (1, 'ann'), (2, 'eve');
  INSERT INTO team_person VALUES (1, 1, 'lead');
  INSERT INTO folder VALUES (1, NULL, 'root'), (2, 1, 'ann'), (3, 3, 'cy');
  INSERT INTO badge (seat_id, name) VALUES (1, 'gold'), (3, 'gold');
  SELECT setval(name || '_id_seq', 9) FROM unnest('{org,seat,team,person,folder}'::text[]) name;`;

const accessTo = (entity: string) => ({
  read: () => true,
  create: rule(`${entity}.create`),
  update: rule(`${entity}.update`),
});
const app = useApp({
  sql: `CREATE TABLE org (id serial PRIMARY KEY, name text);
    CREATE TABLE team (id serial PRIMARY KEY, org_id int REFERENCES org ON UPDATE CASCADE);
    CREATE TABLE seat (id serial PRIMARY KEY, org_id int REFERENCES org ON UPDATE CASCADE, team_id int REFERENCES team,
      sub text, role text, tags text[] DEFAULT '{a}', facts json);
    CREATE TABLE person (id serial PRIMARY KEY, sub text);
    CREATE TABLE team_person (team_id int REFERENCES team, person_id int REFERENCES person, role text, PRIMARY KEY (team_id, person_id));
    CREATE TABLE folder (id serial PRIMARY KEY, parent_id int REFERENCES folder ON UPDATE CASCADE, owner text);
    CREATE TABLE badge (id serial PRIMARY KEY, seat_id int REFERENCES seat ON DELETE CASCADE, name text);`,
  config: {
    auth,
    rules: {
      Seat: {
        access: accessTo("Seat"),
        fields: { role: { access: { write: rule("Seat.role") } } },
      },
      Org: {
        access: accessTo("Org"),
        views: {
          decorated: { relation: "seats", where: { badges: { some: { name: { eq: "gold" } } } } },
          newestSeat: { relation: "seats", orderBy: [{ id: "DESC" }], single: true },
        },
      },
      Badge: { access: accessTo("Badge") },
      Team: { relations: { seats: { orphans: "delete" } } },
      TeamPerson: { access: accessTo("TeamPerson") },
      Person: { access: accessTo("Person") },
      Folder: { access: accessTo("Folder") },
    },
  },
});
beforeEach(() => app.run(rows));

const admin = (sub: string) => ({ org: { seats: { some: { sub: { eq: sub }, role: { eq: "admin" } } } } });
const creates = (sub: string) => ({ "Seat.create": admin(sub) });
const inTeam = (sub: string) => ({ people: { some: { sub: { eq: sub } } } });
const sibling = (owner: string) => ({
  "Folder.create": { parent: { foldersByParent: { some: { owner: { eq: owner } } } } },
});
const gold = { badges: { some: { name: { eq: "gold" } } } };
const awards = (org: object) => ({ "Badge.create": { seat: { org } } });
const goldSeat = (sub: string) => ({ seats: { some: { sub: { eq: sub }, ...gold } } });
const goldBob = `sub: "bob", badges: [{create: {name: "gold"}}]`;
const under = (owner: string, action = "create") => ({
  [`Folder.${action}`]: { parent: { owner: { eq: owner } } },
});
const eve = `{sub: "eve", role: "admin"}`;
const request = (fields: string) =>
  `mutation { ${fields
    .split(" ; ")
    .map((field, n) => `f${n}: ${field} { __typename }`)
    .join(" ")} }`;

// prettier-ignore
test.each<[string, Record<string, unknown>, string]>([
  ["a new row", creates("eve"), `createSeat(data: {orgId: 1, sub: "eve", role: "admin"})`],
  ["a nested row", creates("eve"), `appendOrgSeats(key: {id: 1}, items: [{create: ${eve}}])`],
  ["two rows, each for the other", creates("eve"), `appendOrgSeats(key: {id: 1}, items: [{create: ${eve}}, {create: ${eve}}])`],
  ["an upsert", creates("eve"), `upsertSeat(create: {id: 50, orgId: 1, sub: "eve", role: "admin"})`],
  ["a row that replaces all others", creates("eve"), `replaceOrgSeats(key: {id: 1}, items: [{create: ${eve}}])`],
  ["a row under a new parent of another kind", creates("eve"), `createTeam(data: {seats: [{create: {orgId: 1, sub: "eve", role: "admin"}}]})`],
  ["a row beside one under a new owner", creates("eve"), `createTeam(data: {seats: [{create: {orgId: 1, sub: "eve", role: "admin"}}, {create: {org: {create: {}}, sub: "eve", role: "admin"}}]})`],
  ["a row under an owner that an earlier field stored", creates("eve"), `createOrg(data: {id: 50}) ; createSeat(data: {orgId: 50, sub: "eve", role: "admin"})`],
  ["a row that is changed along with the new one", creates("bob"), `appendOrgSeats(key: {id: 1}, items: [{connect: {id: 2}, update: {role: "admin"}}, {create: {sub: "x"}}])`],
  ["a moved row", { "Seat.update": admin("eve") }, `updateSeat(key: {id: 3}, data: {orgId: 1})`],
  ["a row that is moved from the other end", { "Seat.update": admin("eve") }, `appendOrgSeats(key: {id: 1}, items: [{connect: {id: 3}}])`],
  ["a moved row, by filter", { "Seat.update": admin("eve") }, `updateManySeats(where: {id: {eq: 3}}, data: {orgId: 1}, atMost: 1)`],
  ["a row that is moved and released, and linked again later", { "Seat.update": admin("eve") }, `updateSeat(key: {id: 3}, data: {orgId: 1, team: null}) ; appendTeamSeats(key: {id: 2}, items: [{connect: {id: 3}}])`],
  ["a row that is moved and released, and ends as an orphan", { ...creates("eve"), "Seat.update": admin("eve") }, `updateSeat(key: {id: 3}, data: {orgId: 1, team: null}) ; createSeat(data: {orgId: 1, sub: "eve", role: "admin"})`],
  ["a field's rule", { "Seat.role": admin("eve") }, `createSeat(data: {orgId: 1, sub: "eve", role: "admin"})`],
  ["a rule that denies the opposite", { "Seat.create": { not: { org: { seats: { every: { sub: { ne: "eve" } } } } } } }, `createSeat(data: {orgId: 1, sub: "eve"})`],
  ["a rule that goes round by another entity", { "Seat.create": { team: admin("eve") } }, `createSeat(data: {orgId: 1, teamId: 1, sub: "eve", role: "admin"})`],
  ["a junction's row", { "TeamPerson.create": { team: inTeam("eve") } }, `createTeamPerson(data: {teamId: 1, personId: 2})`],
  ["a many-to-many link", { "TeamPerson.create": { team: inTeam("eve") } }, `appendPersonTeams(key: {id: 2}, items: [{connect: {id: 1}}])`],
  ["a new item of a many-to-many", { "Person.create": { teams: { some: inTeam("zed") } } }, `createPerson(data: {sub: "zed", teams: [{connect: {id: 1}}]})`],
  ["a sibling in a tree", sibling("eve"), `createFolder(data: {parentId: 1, owner: "eve"})`],
["a row under a new row in between", awards(goldSeat("bob")), `createSeat(data: {orgId: 1, ${goldBob}})`],
  ["a row under a new row in a view", awards({ decorated: { some: { sub: { eq: "bob" } } } }), `createSeat(data: {orgId: 1, ${goldBob}})`],
  ["a row under a new row in a view of one", awards({ newestSeat: gold }), `createSeat(data: {orgId: 1, ${goldBob}})`],
  ["a row under a new row two collections away", awards({ teams: { some: goldSeat("bob") } }), `createTeam(data: {orgId: 1, seats: [{create: {orgId: 1, ${goldBob}}}]})`],
  ["a row under a moved row in between", awards(goldSeat("eve")), `updateSeat(key: {id: 3}, data: {orgId: 1, badges: {append: [{create: {name: "x"}}]}})`],
  ["a new row that is its own parent", under("eve"), `createFolder(data: {id: 50, parentId: 50, owner: "eve"})`],
  ["a new row that connects to itself", under("eve"), `createFolder(data: {id: 50, owner: "eve", parent: {connect: {id: 50}}})`],
  ["a ring of new rows", under("eve"), `createFolder(data: {id: 50, owner: "eve", parent: {create: {owner: "eve", parent: {connect: {id: 50}}}}})`],
  ["a stored row that becomes its own parent", under("root", "update"), `updateFolder(key: {id: 2}, data: {parentId: 2, owner: "root"})`],
  ["a ring of a stored row and a new one", { ...under("root"), ...under("root", "update") }, `updateFolder(key: {id: 2}, data: {owner: "root", parent: {create: {owner: "root", parent: {connect: {id: 2}}}}})`],
])("%s cannot vouch", async (_, verdicts, fields) => {
  await app.fails("FORBIDDEN", request(fields), {}, as(verdicts));
  await app.ok(request(fields), {}, as({}));
});

// prettier-ignore
test.each<[string, Record<string, unknown>, string]>([
  ["an admin adds seats", creates("ann"), `appendOrgSeats(key: {id: 1}, items: [{create: ${eve}}, {create: {sub: "x"}}])`],
  ["a new owner comes with its first seat", creates("eve"), `createOrg(data: {seats: [{create: ${eve}}]})`],
  ["a first seat comes with its new owner", creates("eve"), `createSeat(data: {sub: "eve", role: "admin", org: {create: {}}})`],
  ["the first seat admits more in a later field", creates("eve"), `createOrg(data: {id: 50, seats: [{create: ${eve}}]}) ; createSeat(data: {orgId: 50})`],
  ["an admin edits their own seat", { "Seat.update": admin("ann") }, `updateSeat(key: {id: 1}, data: {tags: ["b"], facts: {a: 1}})`],
  ["an admin edits every seat", { "Seat.update": admin("ann") }, `updateManySeats(where: {orgId: {eq: 1}}, data: {tags: ["b"]}, atMost: 2)`],
  ["an admin moves their seat to a new owner", { "Seat.update": admin("eve") }, `createOrg(data: {seats: [{connect: {id: 3}}]})`],
  ["an admin swaps their seat for a new one", creates("eve"), `replaceTeamSeats(key: {id: 2}, items: [{create: {orgId: 2, sub: "eve", role: "admin"}}]) ; createOrg(data: {})`],
  ["the owner's key changes at the same time", creates("ann"), `updateOrg(key: {id: 1}, data: {id: 7, seats: {append: [{create: {sub: "x"}}]}})`],
  ["an admin gives up their own seat", { "Seat.update": admin("eve") }, `removeTeamSeats(key: {id: 2}, items: [{id: 3}]) ; createOrg(data: {})`],
  ["a member of a team adds another", { "TeamPerson.create": { team: inTeam("ann") } }, `appendTeamPeople(key: {id: 1}, items: [{connect: {id: 2}}])`],
  ["a new team comes with its first member", { "TeamPerson.create": { team: inTeam("eve") } }, `createTeam(data: {people: [{connect: {id: 2}}]})`],
  ["a sibling is there already", sibling("ann"), `createFolder(data: {parentId: 1, owner: "eve"})`],
  ["another branch of the rule holds", { "Seat.create": { or: [admin("eve"), { role: { eq: "guest" } }] } }, `createSeat(data: {orgId: 1, sub: "eve", role: "guest"})`],
["the row in between was there already", awards(goldSeat("ann")), `createSeat(data: {orgId: 1, ${goldBob}})`],
  ["the row in between comes with a new owner", awards(goldSeat("bob")), `createOrg(data: {seats: [{create: {${goldBob}}}]})`],
  ["the rule does not lead back", awards({ seats: { some: { sub: { eq: "zed" } } } }), `createSeat(data: {orgId: 1, sub: "zed", badges: [{create: {}}]})`],
  ["only another branch leads back", awards({ or: [goldSeat("zed"), { seats: { some: { sub: { eq: "zed" } } } }] }), `createSeat(data: {orgId: 1, sub: "zed", badges: [{create: {}}]})`],
  ["new rows hang from a stored one", under("ann"), `createFolder(data: {parent: {create: {owner: "ann", parent: {create: {owner: "ann", parentId: 2}}}}})`],
  ["a parent is taken over and given a child", under("eve"), `updateFolder(key: {id: 2}, data: {owner: "eve", foldersByParent: {append: [{create: {}}]}})`],
  ["a row was its own parent already", under("cy", "update"), `updateFolder(key: {id: 3}, data: {id: 7})`],
  ["a new row's collection points back at it", { "Org.create": { seats: { some: { org: { name: { eq: "new" } } } } } }, `createOrg(data: {name: "new", seats: [{create: {}}]})`],
])("it passes when %s", async (_, verdicts, fields) => {
  await app.ok(request(fields), {}, as(verdicts));
});

test("the rule must still hold as things end up", async () => {
  const field = `appendOrgSeats(key: {id: 1}, items: [{connect: {id: 1}, update: {role: "guest"}}, {create: {sub: "x"}}])`;
  await app.fails("FORBIDDEN", request(field), {}, as(creates("ann")));
});

test("a row that is brought back by a revert cannot vouch", async () => {
  const { extensions } = await app.send(request("deleteFolder(key: {id: 2})"), {}, as({}));
  const revert = request(`revertRevision(id: "${extensions.revision}")`);
  await app.fails("FORBIDDEN", revert, {}, as({ ...sibling("ann"), auditor: true }));
  await app.ok(revert, {}, as({ auditor: true }));
});
