import { startApp } from "../../support/app";
import { ID, useSeeded } from "../seeded";

const heard: string[] = [];
const listen = (name: string) => ({
  beforeAppend: ({ item }: any) => void heard.push(`${name} +${item.name}`),
  beforeRemove: ({ item }: any) => void heard.push(`${name} -${item.name}`),
});

const { app, mutate, refuse, stored } = useSeeded({
  tables: `CREATE TABLE member (${ID}, name text UNIQUE, team text, deleted_at timestamptz);
    CREATE TABLE status (${ID}, name text UNIQUE);
    CREATE TABLE task (${ID}, assignee_id int REFERENCES member, status_id int REFERENCES status);
    CREATE TABLE ticket (${ID}, task_id int UNIQUE REFERENCES task, code text UNIQUE);
    CREATE TABLE attribute (${ID}, name text NOT NULL UNIQUE);
    CREATE TABLE requirement (task_id int REFERENCES task, attribute_id int REFERENCES attribute, value text NOT NULL,
      PRIMARY KEY (task_id, attribute_id));
    CREATE TABLE review (task_id int PRIMARY KEY REFERENCES task, reviewer_id int NOT NULL REFERENCES member);
    CREATE TABLE desk (${ID}, name text UNIQUE);
    CREATE TABLE seat (${ID}, member_id int NOT NULL UNIQUE REFERENCES member, desk_id int NOT NULL UNIQUE REFERENCES desk,
      since int);`,
  seed: `INSERT INTO member VALUES (1, 'ann'), (2, 'bob'); INSERT INTO status VALUES (1, 'open');
    INSERT INTO task VALUES (1, 1), (2, NULL), (3, NULL); INSERT INTO ticket VALUES (1, 1, 'A'), (2, 2, 'B');
    INSERT INTO attribute VALUES (1, 'colour'), (2, 'size');
    INSERT INTO requirement VALUES (1, 1, 'red'), (1, 2, 'XL'), (2, 1, 'blue');
    INSERT INTO review VALUES (1, 2), (2, 1);
    INSERT INTO desk VALUES (1, 'door'), (2, 'window'); INSERT INTO seat VALUES (1, 1, 1, 2020), (2, 2, 2, 2021);`,
  rules: {
    Task: {
      relations: {
        assignee: listen("assignee"),
        attributes: { orphans: "delete", ...listen("attributes") },
        reviewers: { single: true, ...listen("reviewer") },
      },
      proxies: {
        assigneeName: { relation: "assignee", field: "name", writable: true },
        assigneeTeam: { relation: "assignee", field: "team" },
        statusName: { relation: "status", field: "name", writable: true },
        ticketCode: { relation: "ticket", field: "code", writable: true },
        reviewerName: { relation: "reviewers", field: "name", writable: true },
        constraints: { relation: "attributes", key: "name", field: "value" },
      },
    },
    Status: { readOnly: true },
    Seat: { junction: ["member", "desk"] },
    Member: { softDelete: "deletedAt", relations: { desks: { single: true } } },
    Desk: { relations: { members: { single: true, name: "occupant" } } },
  },
});
beforeEach(() => (heard.length = 0));

const update = (data: string, id = 1) => `updateTask(key: { id: ${id} }, data: { ${data} })`;
const task = async (selection: string, asOf = "") =>
  (await app.ok(`{ task(key: { id: 1 } ${asOf}) { ${selection} } }`)).task;

describe("a writable to-one proxy", () => {
  const assignees = () =>
    stored("SELECT name FROM task LEFT JOIN member m ON m.id = assignee_id ORDER BY task.id");

  test("finds or creates the row and links it, and null unlinks", async () => {
    await mutate(
      update(`assigneeName: "bob"`),
      update(`assigneeName: "cy"`, 2),
      `createTask(data: { assigneeName: "cy" })`,
    );
    expect(await assignees()).toEqual(["bob", "cy", "-", "cy"]);
    await mutate(update("assigneeName: null"));
    expect(await task("assigneeName")).toEqual({ assigneeName: null });
    expect(await stored("SELECT name FROM member ORDER BY id")).toEqual(["ann", "bob", "cy"]);
    expect(heard).toEqual(["-ann", "+bob", "+cy", "+cy", "-bob"].map((call) => `assignee ${call}`));
  });

  test("works by filter and from code", async () => {
    await mutate(`updateManyTasks(where: { assignee: null }, data: { assigneeName: "cy" }, atMost: 2)`);
    await app.server.transaction(async (uow) =>
      uow.update((await uow.get("Task", { id: 1 }))!, { assigneeName: "di" }),
    );
    expect(await assignees()).toEqual(["di", "cy", "cy"]);
  });

  test("at the far end of a one-to-one it goes by the value, not by the present item", async () => {
    await mutate(update(`ticketCode: "B"`), update(`ticketCode: "C"`, 3), update(`ticketCode: "D"`, 3));
    expect(await stored("SELECT code, task_id FROM ticket ORDER BY 1")).toEqual(["A -", "B 1", "C -", "D 3"]);
  });

  test.each([
    ["NOT_FOUND", `statusName: "unheard of"`],
    ["BAD_USER_INPUT", `assigneeName: "bob", assigneeId: 2`],
    ["BAD_USER_INPUT", `assigneeName: "bob", assignee: null`],
    ["GRAPHQL_VALIDATION_FAILED", `assigneeTeam: "red"`],
  ])("%s is the answer to %s", (code, data) => refuse(code, update(data)));
});

describe("a map across a junction", () => {
  const ENTRIES = "constraints { key value }";
  const BEFORE = [
    { key: "colour", value: "red" },
    { key: "size", value: "XL" },
  ];
  const WRITE = update(`constraints: [{ key: "colour", value: "green" }, { key: "shape", value: "round" }]`);

  test("reads the item's key and the link's value, in one statement for all owners", async () => {
    expect(await task(ENTRIES)).toEqual({ constraints: BEFORE });
    expect(await app.statementsOf(() => app.ok(`{ tasks { nodes { ${ENTRIES} } } }`))).toBe(2);
  });

  test("a write changes this owner's links only, and shares, makes and orphans items", async () => {
    await mutate(WRITE);
    expect(
      await stored(
        "SELECT task_id, name, value FROM attribute LEFT JOIN requirement ON attribute_id = id ORDER BY 1, 2",
      ),
    ).toEqual(["1 colour green", "1 shape round", "2 colour blue"]);
    expect(heard).toEqual(["attributes -size", "attributes +shape"]);
  });

  test("is read in the past, and reverts", async () => {
    const { extensions } = await app.send(`mutation { ${WRITE} { __typename } }`);
    expect(await task(ENTRIES, `asOf: { revision: ${extensions.revision - 1} }`)).toEqual({
      constraints: BEFORE,
    });
    await mutate(`revertRevision(id: ${extensions.revision})`);
    expect(await task(ENTRIES)).toEqual({ constraints: BEFORE });
  });

  test("refuses a key that is given twice", async () => {
    await refuse(
      "BAD_USER_INPUT",
      update(`constraints: [{ key: "a", value: "1" }, { key: "a", value: "2" }]`),
    );
  });
});

describe("a link table as a to-one", () => {
  const reviews = () => stored("SELECT * FROM review ORDER BY 1");

  test("is read, filtered and sorted by", async () => {
    expect(
      await app.ok(`{ all: tasks(orderBy: [{ reviewer: { name: ASC } }]) { nodes { id reviewer { name } } }
        bobs: tasks(where: { reviewer: { name: { eq: "bob" } } }) { nodes { reviewerName } }
        none: tasks(where: { reviewer: null }) { nodes { id } } }`),
    ).toEqual({
      all: {
        nodes: [
          { id: 2, reviewer: { name: "ann" } },
          { id: 1, reviewer: { name: "bob" } },
          { id: 3, reviewer: null },
        ],
      },
      bobs: { nodes: [{ reviewerName: "bob" }] },
      none: { nodes: [{ id: 3 }] },
    });
  });

  test.each([
    update("reviewer: { connect: { id: 1 } }"),
    update(`reviewerName: "ann"`),
    "appendMemberTasks(key: { id: 1 }, items: [{ connect: { id: 1 } }])",
  ])("%s takes the place of the old link", async (field) => {
    const { extensions } = await app.send(`mutation { ${field} { __typename } }`);
    expect(await reviews()).toEqual(["1 1", "2 1"]);
    expect(heard).toEqual(["reviewer -bob", "reviewer +ann"]);
    expect(await task("reviewerName", `asOf: { revision: ${extensions.revision - 1} }`)).toEqual({
      reviewerName: "bob",
    });
    await mutate(`revertRevision(id: ${extensions.revision})`);
    expect(await reviews()).toEqual(["1 2", "2 1"]);
  });

  test("null unlinks, a create links, and code uses a reference", async () => {
    await mutate(update("reviewer: null"), "createTask(data: { reviewer: { create: {} } })");
    await app.server.transaction(async (uow) => {
      const [second, third] = await uow.find("Task", { where: { id: { in: [2, 3] } } });
      await uow.reference(third, "reviewer").set(await uow.reference(second, "reviewer").load());
    });
    expect(await reviews()).toEqual(["2 1", "3 1", "100 100"]);
  });

  test("a soft-deleted item reads as none, and gives way", async () => {
    await mutate("deleteMember(key: { id: 2 })");
    expect(await task("reviewerName")).toEqual({ reviewerName: null });
    await mutate(update(`reviewerName: "ann"`));
    expect(await reviews()).toEqual(["1 1", "2 1"]);
  });

  test("unique on both ends, a new link ends both old ones", async () => {
    const { a } =
      await mutate(`a: updateMember(key: { id: 1 }, data: { desk: { connect: { id: 2 }, link: { since: 2030 } } }) {
      member { desk { occupant { name } } seat { since } } }`);
    expect(a.member).toEqual({ desk: { occupant: { name: "ann" } }, seat: { since: 2030 } });
    expect(await stored("SELECT member_id, desk_id FROM seat")).toEqual(["1 2"]);
  });

  test("a copy does not take its original's one-to-one", async () => {
    await app.server.transaction(async (uow) =>
      uow.copy((await uow.get("Member", { id: 1 }))!, { name: "cy" }),
    );
    expect(await stored("SELECT member_id, desk_id FROM seat ORDER BY 1")).toEqual(["1 1", "2 2"]);
    expect(await reviews()).toEqual(["1 2", "2 1"]);
  });

  test("concurrent writers leave one link", async () => {
    await Promise.all(Array.from({ length: 6 }, (_, n) => mutate(update(`reviewerName: "r${n % 3}"`, 3))));
    expect(await stored("SELECT count(*) FROM review WHERE task_id = 3")).toEqual(["1"]);
  });
});

test.each([
  [{ relations: { attributes: { single: true } } }, "many rows of Requirement can have the same taskId"],
  [{ relations: { reviewers: { single: true, keyBy: "name" } } }, "needs a collection"],
  [{ proxies: { p: { relation: "assignee", field: "team", writable: true } } }, "not unique"],
  [{ proxies: { p: { relation: "attributes", field: "name", writable: false } } }, "is a collection"],
  [{ proxies: { p: { relation: "assignee", key: "name", field: "team" } } }, "is no many-to-many"],
  [{ proxies: { p: { relation: "attributes", key: "name", field: "taskId" } } }, "no value of the link"],
])("the rules %j stop the start", async (Task, reason) => {
  await expect(startApp({ database: app.database, config: { rules: { Task } } })).rejects.toThrow(reason);
});
