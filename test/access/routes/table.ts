import { feedOf, live, liveAfter } from "./live";
import { randomUUID } from "node:crypto";
import { historyRoutes } from "./history";
import { hostRoutes } from "./hosts";
import { relayRoutes } from "./relay";
import { caller, type Tenants } from "./tenants";

// Every route by which a row or a field can be read or written. A new feature adds its lines here, and
// routes.test.ts runs each as both tenants. In an operation, # stands for the tenant that it is aimed at.

/** An operation's text, or a function for what takes more than one request. It gives the response. */
export type Route =
  string | ((app: Tenants, aimedAt: number, headers: Record<string, string>) => Promise<any>);

interface Routes {
  /** Aimed at another tenant, the response must be the same as if that tenant had no rows. */
  readRow: Record<string, Route>;
  /** Aimed at another tenant, it must change nothing. */
  writeRow: Record<string, Route>;
  /** A member's response must be the same whatever the fields hold that they may not read. */
  readField: Record<string, Route>;
  /** A member must be refused, by the name of the field. */
  writeField: Record<string, [field: string, route: Route]>;
}

const m = (field: string, selection = "__typename") => `mutation { ${field} { ${selection} } }`;
const CHANGES = "changes { kind entity key relation item before after }";

/** The admin of the tenant makes a change, and the caller, who may read history, reverts it. */
const revertOf =
  (field: string): Route =>
  async (app, t, headers) => {
    const { extensions } = await app.send(m(field).replaceAll("#", String(t)), {}, caller(t, "admin"));
    const claims = { ...JSON.parse(headers["x-claims"]), history: true };
    app.baseline = await app.everything();
    return app.send(
      m(`revertRevision(id: "${extensions.revision}")`),
      {},
      { "x-claims": JSON.stringify(claims) },
    );
  };

/** The admin of the tenant sends a mutation with a key, and the caller, who has the same `sub`, sends it again. */
const replayOf =
  (mutation: string): Route =>
  async (app, t, headers) => {
    const send = (sender: object, key: string) =>
      app.send(mutation.replaceAll("#", String(t)), {}, { ...sender, "idempotency-key": key });
    const key = randomUUID();
    await send(caller(t, "admin"), key);
    // CONFLICT for a spent key, NOT_FOUND for a free one: neither has data.
    return { data: (await send(headers, key)).data ?? null };
  };

/** The application's own code acts for the caller, as a resolver does with `context.uow`. */
const inCode =
  (work: (uow: any, t: number) => Promise<unknown>): Route =>
  (app, t, headers) =>
    app.server
      .transaction((uow) => work(uow, t), { claims: JSON.parse(headers["x-claims"]) })
      .then(
        (data) => ({ data }),
        ({ message, extensions = { code: "INTERNAL_SERVER_ERROR" } }) => ({
          errors: [{ message, extensions }],
        }),
      );
const get = (uow: any, entity: string, t: number, n: number) => uow.get(entity, { id: t * 10 + n });
const ids = (rows: any[]) => rows.map(({ id }) => id);

/** An ordinary caller has no history. */
const asAuditorIfAdmin =
  (query: string): Exclude<Route, string> =>
  (app, t, headers) => {
    const claims = JSON.parse(headers["x-claims"]);
    return app.send(
      query.replaceAll("#", String(t)),
      {},
      { "x-claims": JSON.stringify({ ...claims, history: claims.admin }) },
    );
  };

/** The admin of the tenant makes a change, and the caller reads the feed from just before it. */
const feedAfter =
  (field: string): Route =>
  async (app, t, headers) => {
    const { changeFeed } = await app.ok(
      "{ changeFeed { cursor } }",
      {},
      caller(t, "admin", { history: true }),
    );
    await app.ok(m(field).replaceAll("#", String(t)), {}, caller(t, "admin"));
    const query = `{ changeFeed(after: "${changeFeed.cursor}") { entries { revision { changes { nodes { before after } } } } } }`;
    return asAuditorIfAdmin(query)(app, t, headers);
  };

// prettier-ignore
export const routes: Routes = {
  readRow: {
    ...historyRoutes.readRow,
    ...hostRoutes.readRow,
    ...relayRoutes.readRow,
    "a key": `{ board(key: {id: #1}) { name } }`,
    "a unique key": `{ label(key: {orgId: #, name: "bug"}) { id } }`,
    "a key that a default completes": `{ label(key: {name: "only #"}) { id } }`,
    "a page": `{ cards(where: {orgId: {eq: #}}) { edges { cursor node { title } } pageInfo { endCursor } } }`,
    "a count": `{ cards(where: {orgId: {eq: #}}) { totalCount } }`,
    "an aggregate": `{ cards(where: {orgId: {eq: #}}) { aggregate { count sum { points } max { title } } } }`,
    "groups": `{ cards(where: {orgId: {eq: #}}) { groups(by: {field: title}) { key { title } } } }`,
    "groups of a view with no key": `{ directories(where: {orgId: {eq: #}}) { groups(by: {field: sub}) { count } } }`,
    "a single view": `{ boards(where: {bestPaid: {orgId: {eq: #}}}) { nodes { bestPaid { id } } } }`,
    "a view with no key": `{ directories(where: {orgId: {eq: #}}) { nodes { sub } } }`,
    "a junction's entity": `{ cardLabels(where: {cardId: {eq: #1}}) { nodes { labelId } } }`,
    "a filter on a collection": `{ boards(where: {cards: {some: {id: {eq: #1}}}}) { totalCount } }`,
    "a filter on a to-one": `{ cards(where: {board: {id: {eq: #1}}}) { totalCount } }`,
    "a search": `{ labels(where: {name: {search: "#"}}) { totalCount } }`,
    "an order by a relation": `{ boards(where: {orgId: {eq: #}}, orderBy: [{cards: {count: DESC}}]) { edges { cursor } } }`,
    "relations, proxies and views": `{ board(key: {id: #1}) { cards { nodes { boardName labelNames board { name } } } options { key } wellPaid { totalCount } } }`,
    "the trash": `{ deletedBoards(where: {orgId: {eq: #}}) { nodes { name } } }`,
    "a live lookup": live(`board(key: {id: #1}) { name cards { totalCount } }`),
    "a live list, after an edit": liveAfter(`updateCard(key: {id: #1}, data: {title: "new"})`, `cards(where: {orgId: {eq: #}}) { nodes { title } }`),
    "a payload": m(`updateBoard(key: {id: #1}, data: {})`, "board { name }"),
    "changes": m(`deleteCard(key: {id: #1})`, CHANGES),
    "uow.get": inCode(async (uow, t) => (await get(uow, "Board", t, 1))?.name),
    "uow.find": inCode(async (uow, t) => ids(await uow.find("Card", { where: { orgId: { eq: t } } }))),
    "a response that was stored for another caller": replayOf(m(`updateBoard(key: {id: #1}, data: {})`, "board { name }")),
    "expectedRevision": m(`updateSetting(key: {id: #1}, data: {}, expectedRevision: "0")`),
    "the count of an edit by filter": m(`updateManyCards(where: {orgId: {eq: #}}, data: {}, atMost: 9)`, "count"),
    "the to-one of a link table": `{ cards(where: {approver: {id: {eq: #1}}}) { nodes { approver { sub } labelNotes { key } } } }`,
    "the count of a deletion by filter": m(`deleteManyLabels(where: {name: {eq: "only #"}}, atMost: 1)`, "count"),
  },

  writeRow: {
    ...historyRoutes.writeRow,
    ...hostRoutes.writeRow,
    "update": m(`updateBoard(key: {id: #1}, data: {name: "new"})`),
    "increment": m(`updateCard(key: {id: #1}, increment: {points: 1})`),
    "delete": m(`deleteCard(key: {id: #3})`),
    "soft delete": m(`deleteBoard(key: {id: #2})`),
    "restore": m(`restoreBoard(key: {id: #3})`),
    "purge": m(`purgeBoard(key: {id: #3})`),
    "create under a parent's key": m(`createCard(data: {title: "new", boardId: #1})`),
    "create with a to-one": m(`createCard(data: {title: "new", board: {connect: {id: #1}}})`),
    "create with a collection": m(`createBoard(data: {name: "new", cards: [{connect: {id: #3}}]})`),
    "a nested update": m(`createCard(data: {title: "new", labels: [{connect: {id: #1}, update: {name: "new"}}]})`),
    "connectOrCreate": m(`createBoard(data: {name: "new", cards: [{connectOrCreate: {id: #3, title: "x"}, update: {title: "new"}}]})`),
    "upsert": m(`upsertCard(create: {id: #3, title: "x"}, update: {title: "new"})`),
    "append": m(`appendBoardCards(key: {id: #1}, items: [{create: {title: "new"}}])`),
    "remove": m(`removeBoardCards(key: {id: #1}, items: [{id: #1}])`),
    "remove by filter": m(`removeBoardCards(key: {id: #1}, where: {})`),
    "replace": m(`replaceCardLabels(key: {id: #1}, items: [])`),
    "move": m(`moveBoardCards(key: {id: #1}, item: {id: #2}, to: 0)`),
    "link values": m(`appendCardLabels(key: {id: #1}, items: [{connect: {id: #1}, link: {note: "new"}}])`),
    "create a junction's row": m(`createCardLabel(data: {cardId: #2, labelId: #1})`),
    "delete a junction's row": m(`deleteCardLabel(key: {cardId: #1, labelId: #1})`),
    "a list proxy": m(`updateCard(key: {id: #1}, data: {labelNames: ["new"]})`),
    "a map proxy": m(`updateBoard(key: {id: #1}, data: {options: [{key: "token", value: "new"}]})`),
    "update by filter": m(`updateManyCards(where: {orgId: {eq: #}}, data: {title: "new"}, atMost: 9)`),
    "delete by filter": m(`deleteManyCards(where: {orgId: {eq: #}}, atMost: 9)`),
    "a row's object": inCode(async (uow, t) => { for (const board of await uow.find("Board", { where: { orgId: { eq: t } } })) board.name = "new"; }),
    "uow.create": inCode((uow, t) => uow.create("Card", { title: "new", boardId: t * 10 + 1 })),
    "a revert of an update": revertOf(`updateBoard(key: {id: #1}, data: {name: "new"})`),
    "a revert of a creation": revertOf(`createBoard(data: {name: "new"})`),
    "a revert of a deletion": revertOf(`deleteLabel(key: {id: #2})`),
    "the to-one of a link table": m(`createCard(data: {title: "new", approver: {connect: {id: #1}}})`),
    "a to-one proxy": m(`createCard(data: {title: "new", ownerEmail: "boss@#"})`),
    "a map across a junction": m(`updateCard(key: {id: #1}, data: {labelNotes: [{key: "bug", value: "new"}]})`),
  },

  readField: {
    ...historyRoutes.readField,
    ...hostRoutes.readField,
    ...relayRoutes.readField,
    "the field": `{ people { nodes { email salary } } }`,
    "the field, in a view with no key": `{ directories { edges { cursor node { sub email } } } }`,
    "the field, through a to-one": `{ card(key: {id: #1}) { owner { email } } }`,
    "a link's value": `{ card(key: {id: #1}) { labels { edges { link { note } } } } }`,
    "a key": `{ person(key: {email: "boss@#"}) { id } }`,
    "the rest of a key": `{ person(key: {id: #1, email: "boss@#"}) { id } }`,
    "a null in a key": `{ person(key: {id: #3, email: null}) { id } }`,
    "a filter": `{ people(where: {salary: {gt: 800}}) { totalCount nodes { id } } }`,
    "a negated filter": `{ people(where: {not: {email: {startsWith: "boss"}}}) { nodes { id } } }`,
    "a filter for null": `{ people(where: {email: {isNull: true}}) { nodes { id } } }`,
    "a search": `{ people(where: {email: {search: "boss"}}) { nodes { id } } }`,
    "a filter on a collection": `{ boards(where: {people: {every: {salary: {gt: 10}}}}) { nodes { id } } }`,
    "a filter on a proxy": `{ cards(where: {ownerEmail: {eq: "boss@#"}}) { totalCount } }`,
    "an order": `{ people(orderBy: [{salary: ASC}]) { nodes { id } } }`,
    "a cursor": `{ board(key: {id: #1}) { people(orderBy: [{email: DESC}]) { edges { cursor } } } }`,
    "an order of a view with no key": `{ directories(orderBy: [{email: ASC}]) { nodes { sub } } }`,
    "an order by a to-one": `{ cards(orderBy: [{owner: {salary: ASC}}]) { edges { cursor } } }`,
    "a view's filter": `{ board(key: {id: #1}) { wellPaid { nodes { id } } } }`,
    "a view's order": `{ board(key: {id: #1}) { byPay { edges { cursor node { id } } } } }`,
    "a single view's order": `{ board(key: {id: #1}) { bestPaid { id } } }`,
    "a filter on a single view": `{ boards(where: {bestPaid: {sub: {eq: "boss"}}}) { nodes { id } } }`,
    "an order by a single view": `{ boards(orderBy: [{bestPaid: {salary: ASC}}]) { edges { cursor } } }`,
    "an order by a field proxy": `{ cards(orderBy: [{ownerEmail: ASC}]) { edges { cursor } } }`,
    "an aggregate": `{ people { aggregate { sum { salary } avg { salary } min { email } max { salary } } } }`,
    "an aggregate of a collection": `{ boards { nodes { people { aggregate { sum { salary } } } } } }`,
    "an aggregate of a foreign key's collection": `{ people { nodes { cardsByReporter { aggregate { sum { points } } } } } }`,
    "the keys of groups": `{ cards { groups(by: {field: reporterId}) { count sum { points } } } }`,
    "the order of groups": `{ people { groups(by: {field: sub}, orderBy: {sum: {salary: ASC}}) { key { sub } } } }`,
    "a field proxy": `{ card(key: {id: #1}) { ownerEmail } }`,
    "a list proxy": `{ board(key: {id: #1}) { emails } }`,
    "a map proxy": `{ board(key: {id: #1}) { options { key value } } }`,
    "a foreign key's to-one": `{ cards { nodes { reporterId reporter { id } } } }`,
    "a foreign key's collection": `{ person(key: {id: #1}) { cardsByReporter { totalCount nodes { id } } } }`,
    "a filter on a foreign key's to-one": `{ cards(where: {reporter: {sub: {eq: "boss"}}}) { nodes { id } } }`,
    "a filter on a foreign key's collection": `{ people(where: {cardsByReporter: {some: {id: {eq: #1}}}}) { nodes { id } } }`,
    "an order by a foreign key's to-one": `{ cards(orderBy: [{reporter: {sub: ASC}}]) { nodes { id } } }`,
    "an order by the count of a foreign key's collection": `{ people(orderBy: [{cardsByReporter: {count: ASC}}]) { edges { cursor } } }`,
    "a live query": live(`people(orderBy: [{salary: ASC}]) { nodes { id email } }`),
    "a live query, after an edit": liveAfter(`updatePerson(key: {id: #1}, increment: {salary: 1})`, `person(key: {id: #1}) { salary }`),
    "the feed": feedOf(`updatePerson(key: {id: #1}, data: {salary: 1})`, "query"),
    "the feed, live": feedOf(`updatePerson(key: {id: #1}, data: {salary: 1})`, "subscription"),
    "a mutation's key": m(`updatePerson(key: {email: "boss@#"}, data: {})`),
    "the rest of a mutation's key": m(`updatePerson(key: {id: #1, email: "boss@#"}, data: {})`),
    "connect": m(`appendBoardPeople(key: {id: #2}, items: [{connect: {email: "boss@#"}}])`),
    "connectOrCreate": m(`appendBoardPeople(key: {id: #2}, items: [{connectOrCreate: {email: "boss@#", sub: "me", salary: 1}}])`, CHANGES),
    "upsert": m(`upsertPerson(create: {email: "boss@#", sub: "me", salary: 1}, update: {sub: "x"})`, "person { id }"),
    "remove": m(`removeBoardPeople(key: {id: #1}, items: [{email: "boss@#"}])`, CHANGES),
    "an edit by filter": m(`updateManyPeople(where: {salary: {gt: 800}}, data: {sub: "x"}, atMost: 9)`, "count"),
    "writing the value that it holds": m(`updatePerson(key: {id: #1}, data: {email: "boss@#"})`, CHANGES),
    "an increment that overflows": m(`updatePerson(key: {id: #1}, increment: {salary: 2147483000})`),
    "setting the to-one that it has": m(`updateCard(key: {id: #1}, data: {reporter: {connect: {id: #1}}})`, CHANGES),
    "clearing a to-one": m(`updateCard(key: {id: #3}, data: {reporter: null})`, CHANGES),
    "appending a member": m(`appendPersonCardsByReporter(key: {id: #1}, items: [{connect: {id: #1}}])`, CHANGES),
    "removing a member": m(`removePersonCardsByReporter(key: {id: #1}, items: [{id: #1}])`, CHANGES),
    "clearing a collection": m(`replacePersonCardsByReporter(key: {id: #1}, items: [])`, CHANGES),
    "a payload": m(`updatePerson(key: {id: #1}, data: {sub: "x"})`, "person { email }"),
    "a payload's collection": m(`replaceBoardPeople(key: {id: #2}, items: [{connect: {id: #1}}, {connect: {id: #3}}])`, "board { people(orderBy: [{salary: ASC}]) { edges { cursor node { id } } } }"),
    "the changes of a deletion": m(`deleteCard(key: {id: #2})`, CHANGES),
    "the changes of a link": m(`removeCardLabels(key: {id: #1}, items: [{id: #1}])`, CHANGES),
    "the changes of an orphan": m(`replaceBoardSettings(key: {id: #1}, items: [])`, CHANGES),
    "uow.get": inCode(async (uow, t) => (await uow.get("Person", { email: `boss@${t}` }))?.id),
    "uow.find": inCode(async (uow) => ids(await uow.find("Person", { orderBy: [{ salary: "ASC" }] }))),
    "uow.reference": inCode(async (uow, t) => (await uow.reference(await get(uow, "Card", t, 1), "reporter").load())?.id),
    "uow.collection": inCode(async (uow, t) => ids(await uow.collection(await get(uow, "Person", t, 1), "cardsByReporter").load())),
    "uow.copy": inCode(async (uow, t) => (await uow.copy(await get(uow, "Card", t, 2))).reporterId),
    "the change feed": feedAfter(`updatePerson(key: {id: #1}, data: {salary: 1})`),
    "asOf": asAuditorIfAdmin(`{ person(key: {id: #1}, asOf: {time: "2999-01-01T00:00:00Z"}) { email } }`),
    "a map across a junction": `{ card(key: {id: #1}) { labelNotes { key value } } }`,
    "an order by the to-one of a link table": `{ cards(orderBy: [{approver: {salary: ASC}}]) { edges { cursor } } }`,
    "writing a to-one proxy": m(`updateCard(key: {id: #2}, data: {ownerEmail: "boss@#"})`, CHANGES),
    "writing the value that a map across a junction holds": m(`updateCard(key: {id: #1}, data: {labelNotes: [{key: "bug", value: "quiet"}]})`, CHANGES),
    "a removal by filter": m(`removeBoardPeople(key: {id: #1}, where: {salary: {gt: 800}})`, CHANGES),
  },

  writeField: {
    ...hostRoutes.writeField,
    "create": ["Person.role", m(`createPerson(data: {sub: "me", role: "admin"})`)],
    "create, where the rule is a filter": ["Person.email", m(`createPerson(data: {sub: "other", email: "new"})`)],
    "update": ["Person.role", m(`updatePerson(key: {id: #2}, data: {role: "admin"})`)],
    "update to null": ["Person.role", m(`updatePerson(key: {id: #1}, data: {role: null})`)],
    "update into the rule": ["Person.email", m(`updatePerson(key: {id: #3}, data: {sub: "me", email: "new"})`)],
    "update out of the rule": ["Person.email", m(`updatePerson(key: {id: #2}, data: {sub: "other", email: "new"})`)],
    "increment": ["Person.level", m(`updatePerson(key: {id: #2}, increment: {level: 1})`)],
    "a nested create": ["Person.role", m(`appendBoardPeople(key: {id: #1}, items: [{create: {sub: "x", role: "admin"}}])`)],
    "a nested update": ["Person.role", m(`appendBoardPeople(key: {id: #1}, items: [{connect: {id: #2}, update: {role: "admin"}}])`)],
    "connectOrCreate": ["Person.role", m(`appendBoardPeople(key: {id: #1}, items: [{connectOrCreate: {sub: "x", role: "admin"}}])`)],
    "upsert": ["Person.role", m(`upsertPerson(create: {id: #2, sub: "me"}, update: {role: "admin"})`)],
    "an edit by filter": ["Person.role", m(`updateManyPeople(where: {sub: {eq: "me"}}, data: {role: "admin"}, atMost: 1)`)],
    "a foreign key's column": ["Card.ownerId", m(`updateCard(key: {id: #2}, data: {ownerId: #2})`)],
    "a foreign key's column, in a create": ["Card.ownerId", m(`createCard(data: {title: "new", ownerId: #2})`)],
    "a to-one": ["Card.ownerId", m(`updateCard(key: {id: #2}, data: {owner: {connect: {id: #2}}})`)],
    "clearing a to-one": ["Card.ownerId", m(`updateCard(key: {id: #1}, data: {owner: null})`)],
    "append": ["Card.ownerId", m(`appendPersonCardsByOwner(key: {id: #2}, items: [{connect: {id: #2}}])`)],
    "a new row in a collection": ["Card.ownerId", m(`appendPersonCardsByOwner(key: {id: #2}, items: [{create: {title: "new"}}])`)],
    "remove": ["Card.ownerId", m(`removePersonCardsByOwner(key: {id: #1}, items: [{id: #1}])`)],
    "replace": ["Card.ownerId", m(`replacePersonCardsByOwner(key: {id: #1}, items: [])`)],
    "a new link's value": ["CardLabel.note", m(`appendCardLabels(key: {id: #2}, items: [{connect: {id: #1}, link: {note: "new"}}])`)],
    "a link's value": ["CardLabel.note", m(`appendCardLabels(key: {id: #1}, items: [{connect: {id: #1}, link: {note: "new"}}])`)],
    "a list proxy": ["Person.email", m(`updateBoard(key: {id: #2}, data: {emails: ["new"]})`)],
    "a map proxy": ["Setting.value", m(`updateBoard(key: {id: #1}, data: {options: [{key: "token", value: "new"}]})`)],
    "a row's object": ["Person.role", inCode(async (uow, t) => void ((await get(uow, "Person", t, 2)).role = "admin"))],
    "uow.copy": ["Card.ownerId", inCode(async (uow, t) => uow.copy(await get(uow, "Card", t, 1)))],
    "a revert of an update": ["Person.role", revertOf(`updatePerson(key: {id: #1}, data: {role: "member"})`)],
    "a revert of a link": ["Card.ownerId", revertOf(`updateCard(key: {id: #1}, data: {ownerId: #2})`)],
    "a revert of a deletion": ["Setting.value", revertOf(`deleteSetting(key: {id: #1})`)],
    "a to-one proxy": ["Card.ownerId", m(`updateCard(key: {id: #2}, data: {ownerEmail: "me@#"})`)],
    "a map across a junction": ["CardLabel.note", m(`updateCard(key: {id: #1}, data: {labelNotes: [{key: "bug", value: "new"}]})`)],
    "a removal by filter": ["Card.ownerId", m(`removePersonCardsByOwner(key: {id: #1}, where: {})`)],
  },
};
