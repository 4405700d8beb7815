import { useApp } from "../support/app";
import { as, auth, only, rule } from "./office";

// Edits whose parts each pass some rule, and that together would do what no rule allows.

const rows = `
  TRUNCATE org, member, permit, badge, org_badge, list, card, slot;
  INSERT INTO org VALUES (1), (2);
  INSERT INTO permit VALUES (1, 2, 'eve'); INSERT INTO member VALUES (1, 2, 'eve');
  INSERT INTO list VALUES (1, 1); INSERT INTO card VALUES (1, 1);`;
const accessTo = (entity: string) => ({
  access: Object.fromEntries(
    ["create", "update", "delete"].map((action) => [action, rule(`${entity}.${action}`)]),
  ),
});
const app = useApp({
  sql: `CREATE TABLE org (id int PRIMARY KEY);
    CREATE TABLE permit (id int PRIMARY KEY, org_id int REFERENCES org, sub text);
    CREATE TABLE member (id int PRIMARY KEY, org_id int REFERENCES org, sub text, permit_id int REFERENCES permit);
    CREATE TABLE badge (id int PRIMARY KEY, sub text, member_id int REFERENCES member);
    CREATE TABLE org_badge (org_id int REFERENCES org, badge_id int REFERENCES badge, PRIMARY KEY (org_id, badge_id));
    CREATE TABLE list (id int PRIMARY KEY, org_id int REFERENCES org);
    CREATE TABLE slot (room int, number int, PRIMARY KEY (room, number));
    CREATE TABLE card (id int PRIMARY KEY, list_id int REFERENCES list ON DELETE CASCADE, member_id int REFERENCES member,
      room int, number int, FOREIGN KEY (room, number) REFERENCES slot);`,
  config: {
    auth,
    rules: {
      Org: { ...accessTo("Org"), relations: { lists: { orphans: "delete" } } },
      Member: { ...accessTo("Member"), relations: { cards: { access: () => true } } },
      ...Object.fromEntries(["Permit", "Badge", "List", "Card"].map((name) => [name, accessTo(name)])),
    },
  },
});
beforeEach(() => app.run(rows));

const request = (fields: string) =>
  `mutation { ${fields
    .split(" ; ")
    .map((field, n) => `f${n}: ${field} { __typename }`)
    .join(" ")} }`;
const eve = { sub: { eq: "eve" } };
const inOrg = (collection: string) => ({ org: { [collection]: { some: eve } } });
const mutual = (action: string) => ({
  [`Member.${action}`]: inOrg("permits"),
  [`Permit.${action}`]: inOrg("members"),
});
const both = (org: number, item: string) =>
  `updateOrg(key: {id: ${org}}, data: {members: {append: [${item}]}, permits: {append: [${item}]}})`;
const newEve = `{create: {id: 5, sub: "eve"}}`;
const withPermit = `createMember(data: {id: 5, orgId: 1, sub: "eve", permit: {create: {id: 5, orgId: 1, sub: "eve"}}})`;
const withBadge = `createMember(data: {id: 5, orgId: 1, sub: "eve", badges: [{create: {id: 5, sub: "eve", orgs: [{connect: {id: 1}}]}}]})`;
const passingList = (cards: string) =>
  `appendOrgLists(key: {id: 1}, items: [{create: {id: 5, cards: [${cards}]}, update: {org: null}}])`;
const keepsCards = { "Card.delete": false, "List.delete": only(0) };

// prettier-ignore
test.each<[string, Record<string, unknown>, string]>([
  ["new rows of two entities vouch for each other", mutual("create"), both(1, newEve)],
  ["moved rows of two entities vouch for each other", mutual("update"), both(1, "{connect: {id: 1}}")],
  ["a circle has a to-one in it", { "Member.create": { permit: eve }, "Permit.create": inOrg("members") }, withPermit],
  ["a circle has a new row's collection in it", { "Member.create": inOrg("permits"), "Permit.create": { members: { some: eve } } }, withPermit],
  ["a circle has a many-to-many in it", { "Member.create": inOrg("badges"), "Badge.create": { member: eve } }, withBadge],
  ["a card goes with a list that is never stored", { ...keepsCards, "List.create": only(0) }, passingList("{connect: {id: 1}}")],
  ["a card goes with a list that was orphaned before it was stored", keepsCards, `${passingList("{connect: {id: 1}}")} ; createOrg(data: {id: 5})`],
  ["a part of another key is set along with a link", { "Card.update": false }, `updateCard(key: {id: 1}, data: {memberId: 1, room: 7})`],
])("it is refused when %s", async (_, verdicts, fields) => {
  await app.fails("FORBIDDEN", request(fields), {}, as(verdicts));
  await app.ok(request(fields), {}, as({}));
});

// prettier-ignore
test.each<[string, Record<string, unknown>, string]>([
  ["stored rows vouch for the new ones", mutual("create"), both(2, newEve)],
  ["stored rows are edited where they vouch for each other", mutual("update"), both(2, `{connect: {id: 1}, update: {id: 6}}`)],
  ["a new owner comes with both", { ...mutual("create"), "Org.create": { members: { some: eve } } }, `createOrg(data: {id: 5, members: [${newEve}], permits: [${newEve}]})`],
  ["one has a right of its own, and admits the other", { ...mutual("create"), "Permit.create": eve }, both(1, newEve)],
  ["rows lean on each other by a to-one and a new row's collection", { "Member.create": { permit: eve }, "Permit.create": { members: { some: eve } } }, withPermit],
  ["a row waits for the one that it points at", { "Member.create": inOrg("permits"), "Badge.create": { member: eve }, "Permit.create": eve },
    `createMember(data: {id: 5, orgId: 1, sub: "eve", permit: {create: {id: 5, orgId: 1, sub: "eve"}}, badges: [{create: {id: 5}}]})`],
  ["a list that is never stored takes only new cards along", keepsCards, passingList("{create: {id: 5}}")],
  ["a new list is deleted by one who may", { "Card.delete": false }, `createList(data: {id: 5, cards: [{connect: {id: 1}}]}) ; deleteList(key: {id: 5})`],
  ["a link is set under its relation's rule", { "Card.update": false }, `updateCard(key: {id: 1}, data: {memberId: 1})`],
])("it passes when %s", async (_, verdicts, fields) => {
  await app.ok(request(fields), {}, as(verdicts));
});
