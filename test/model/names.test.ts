import { enumValues } from "../../src/model/naming/enum-values";
import { entityOf, fieldsOf, modelOf, notesOf, relationsOf, sdlOf, typesOf } from "./support";

const tables = (...names: string[]) =>
  names.map((name) => `CREATE TABLE ${name} (id int PRIMARY KEY);`).join("\n");

describe("type and field names", () => {
  test("a table becomes a singular PascalCase type, however it is spelt", async () => {
    const model = await modelOf(
      tables(
        "invoice_lines",
        "people",
        '"OrderItem"',
        '"API Tokens"',
        '"Größen"',
        '"заказ"',
        '"2fa"',
        '"select"',
        '"?"',
        "status",
        '"ShortURLs"',
      ),
    );
    expect(typesOf(model)).toEqual({
      invoice_lines: "InvoiceLine",
      people: "Person",
      OrderItem: "OrderItem",
      "API Tokens": "ApiToken",
      Größen: "Grossen",
      заказ: "Zakaz",
      "2fa": "_2fa",
      select: "Select",
      "?": "Unnamed",
      status: "Status",
      ShortURLs: "ShortUrl",
    });
  });

  test("a column becomes a camelCase field, and the older of two that clash keeps the name", async () => {
    const model =
      await modelOf(`CREATE TABLE t (id int PRIMARY KEY, unit_price int, "userID" int, user_id int, "User Id" int,
      "and" int, "not" int, constructor int, "__proto__" int, _revision int, "1st" int, "prénom" int, "%" int)`);
    expect(fieldsOf(model, "T")).toEqual({
      id: "id",
      unit_price: "unitPrice",
      userID: "userId",
      user_id: "userIdColumn",
      "User Id": "userIdColumn2",
      and: "andColumn",
      not: "notColumn",
      constructor: "constructorColumn",
      ["__proto__"]: "proto",
      _revision: "revision",
      "1st": "_1st",
      prénom: "prenom",
      "%": "unnamed",
    });
    expect(notesOf(model, "renamed")).toContain(
      "public.t.user_id: it is userIdColumn, because userId is taken by public.t.userID",
    );
  });

  test("a table whose name is reserved, or generated for another table, gets Record", async () => {
    const model = await modelOf(
      tables(
        "query",
        "subscriptions",
        "revision",
        "date",
        "api_key",
        "api",
        "product",
        "product_order",
        "revert",
        "users",
        '"user"',
      ),
    );
    expect(typesOf(model)).toEqual({
      query: "QueryRecord",
      subscriptions: "SubscriptionRecord",
      revision: "RevisionRecord",
      date: "DateRecord",
      api: "Api",
      api_key: "ApiKeyRecord",
      product: "Product",
      product_order: "ProductOrderRecord",
      revert: "RevertRecord",
      user: "User",
      users: "UserRecord",
    });
    expect(notesOf(model, "renamed")).toContain(
      "public.api_key: it is ApiKeyRecord, because ApiKey is generated for public.api",
    );
  });

  test("of namesakes in several schemas, the first listed keeps the name and the others take their schema's", async () => {
    const model = await modelOf(`CREATE SCHEMA audit; ${tables("account", "audit.account", "audit.entry")}`, {
      schemas: ["public", "audit"],
    });
    expect(typesOf(model)).toEqual({
      account: "Account",
      "audit.account": "AuditAccount",
      "audit.entry": "Entry",
    });
  });

  test("a plural that equals its singular gets List, and root fields never collide", async () => {
    const model = await modelOf(tables("staff", "staff_list"));
    expect(model.entities.map(({ name, singular, plural }) => [name, singular, plural])).toEqual([
      ["Staff", "staff", "staffList"],
      ["StaffList", "staffListRecord", "staffLists"],
    ]);
  });

  test("a relation's types give way to a table, and its field keeps its name", async () => {
    const model = await modelOf(
      `${tables("line", "cart_line_item")} CREATE TABLE cart (id int PRIMARY KEY, line_id int REFERENCES line)`,
    );
    expect(typesOf(model).cart_line_item).toBe("CartLineItem");
    expect(sdlOf(model)).toContain("line: CartLineRelationItem");
  });

  test("an enum gives way to a table", async () => {
    const model = await modelOf(
      `CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE moods (id int PRIMARY KEY, value mood)`,
    );
    expect(sdlOf(model)).toContain("value: MoodEnum");
  });

  test("an enum that only an array of arrays uses gives way too", async () => {
    const model = await modelOf(
      "CREATE TYPE cell AS ENUM ('on', 'off'); CREATE TABLE cells (id int PRIMARY KEY, grid cell[][])",
    );
    expect(sdlOf(model)).toContain("grid: [[CellEnum]]");
  });

  test("enum labels get valid, distinct names, and a label that is a name keeps it", () => {
    const labels = [
      "in progress",
      "in_progress",
      "in-progress",
      "PG-13",
      "[x]",
      "A+",
      "A-",
      "<=",
      "",
      "true",
      "1",
      "été",
      "__x",
    ];
    expect(enumValues(labels).map(({ name }) => name)).toEqual([
      "in_progress_",
      "in_progress",
      "in_progress_2",
      "PG_13",
      "x",
      "A_PLUS",
      "A_MINUS",
      "LT_EQ",
      "EMPTY",
      "true_",
      "_1",
      "ete",
      "x_",
    ]);
  });
});

describe("relation names", () => {
  test("a to-one takes its column's stem, and the other end says By unless the stem is its own type", async () => {
    const model = await modelOf(`${tables("project", "member")}
      CREATE TABLE depot (id int PRIMARY KEY, code text UNIQUE);
      CREATE TABLE task (id int PRIMARY KEY, project_id int REFERENCES project, "assigneeId" int REFERENCES member,
        reviewerid int REFERENCES member, reports_to int REFERENCES member, depot_code text REFERENCES depot (code));
      CREATE TABLE profile (id int PRIMARY KEY REFERENCES member)`);
    expect(relationsOf(model, "Task")).toEqual({
      project: "Project task(project_id)",
      assignee: "Member task(assigneeId)",
      reviewer: "Member task(reviewerid)",
      reportsToMember: "Member task(reports_to)",
      depot: "Depot task(depot_code)",
    });
    expect(relationsOf(model, "Project")).toEqual({ tasks: "[Task] task(project_id)" });
    expect(relationsOf(model, "Member")).toEqual({
      tasksByAssignee: "[Task] task(assigneeId)",
      tasksByReviewer: "[Task] task(reviewerid)",
      tasksByReportsTo: "[Task] task(reports_to)",
      profile: "Profile profile(id)",
    });
    expect(relationsOf(model, "Profile")).toEqual({ member: "Member profile(id)" });
  });

  test("a composite key is named after its target, and identical foreign keys are one relation", async () => {
    const model =
      await modelOf(`CREATE TABLE order_line (order_id int, line_no int, PRIMARY KEY (order_id, line_no));
      CREATE TABLE refund (id int PRIMARY KEY, line_no int, order_id int,
        FOREIGN KEY (line_no, order_id) REFERENCES order_line (line_no, order_id),
        FOREIGN KEY (order_id, line_no) REFERENCES order_line)`);
    expect(relationsOf(model, "Refund")).toEqual({ orderLine: "OrderLine refund(order_id,line_no)" });
    expect(relationsOf(model, "OrderLine")).toEqual({ refunds: "[Refund] refund(order_id,line_no)" });
  });

  test("a many-to-many takes its far stem, and Via when that is taken", async () => {
    const model = await modelOf(`${tables("task")}
      CREATE TABLE label (id int PRIMARY KEY, task_id int REFERENCES task);
      CREATE TABLE task_blocker (task_id int REFERENCES task, blocker_id int REFERENCES task, PRIMARY KEY (task_id, blocker_id));
      CREATE TABLE task_labels (task_id int REFERENCES task, label_id int REFERENCES label)`);
    expect(relationsOf(model, "Task")).toEqual({
      labels: "[Label] label(task_id)",
      blockers: "[Task] task_blocker(task_id)",
      tasks: "[Task] task_blocker(blocker_id)",
      labelsViaTaskLabel: "[Label] task_labels(task_id)",
    });
    expect(Object.values(typesOf(model)).sort()).toEqual(["Label", "Task"]);
  });

  test("a second foreign key to the same table leaves the first one's fields as they were", async () => {
    const before = `${tables("list")} CREATE TABLE entry (id int PRIMARY KEY, sublist_id int, list_id int REFERENCES list);`;
    expect(relationsOf(await modelOf(before), "List")).toEqual({ entries: "[Entry] entry(list_id)" });
    expect(
      relationsOf(
        await modelOf(`${before} ALTER TABLE entry ADD FOREIGN KEY (sublist_id) REFERENCES list`),
        "List",
      ),
    ).toEqual({
      entries: "[Entry] entry(list_id)",
      entriesBySublist: "[Entry] entry(sublist_id)",
    });
  });

  test("a name that two relations want goes to neither, so that no field is ever redirected", async () => {
    const model = await modelOf(`${tables("project", "person", "team")}
      CREATE TABLE watcher (project_id int REFERENCES project, person_id int REFERENCES person);
      CREATE TABLE admin (project_id int REFERENCES project, person_id int REFERENCES person);
      CREATE TABLE stop (line int, n int, PRIMARY KEY (line, n));
      CREATE TABLE trip (id int PRIMARY KEY, line int, "from" int, "to" int, owner_id int REFERENCES person REFERENCES team,
        FOREIGN KEY (line, "from") REFERENCES stop, FOREIGN KEY (line, "to") REFERENCES stop)`);
    expect(relationsOf(model, "Project")).toEqual({
      peopleViaAdmin: "[Person] admin(project_id)",
      peopleViaWatcher: "[Person] watcher(project_id)",
    });
    expect(relationsOf(model, "Trip")).toEqual({
      stopByLineAndFrom: "Stop trip(line,from)",
      stopByLineAndTo: "Stop trip(line,to)",
      ownerPersonByOwnerId: "Person trip(owner_id)",
      ownerTeamByOwnerId: "Team trip(owner_id)",
    });
  });

  test("a column keeps its name against a relation", async () => {
    const model = await modelOf(
      `${tables("author")} CREATE TABLE book (id int PRIMARY KEY, author text, author_id int REFERENCES author)`,
    );
    expect(entityOf(model, "Book").relations.map(({ name }) => name)).toEqual(["authorByAuthorId"]);
  });

  test("the schema does not depend on the order in which tables and constraints were made", async () => {
    const made = [
      tables("users"),
      tables('"user"'),
      "CREATE TABLE post (id int PRIMARY KEY, a_id int, b_id int);",
    ];
    const linked = [
      'ALTER TABLE post ADD FOREIGN KEY (a_id) REFERENCES "user";',
      "ALTER TABLE post ADD FOREIGN KEY (b_id) REFERENCES users;",
    ];
    expect(sdlOf(await modelOf([...made.toReversed(), ...linked.toReversed()].join("")))).toBe(
      sdlOf(await modelOf([...made, ...linked].join(""))),
    );
  });
});
