import { type GraphQLSchema, isIntrospectionType, isSpecifiedScalarType } from "graphql";
import { startApp, useApp } from "../support/app";
import { createDatabase } from "../support/scratch-database";
import { fieldsOf, namesOf, schemaOf } from "./introspect";

const sql = `
  CREATE TYPE role AS ENUM ('admin', 'read only');
  CREATE TABLE project (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text NOT NULL UNIQUE, secret text);
  CREATE TABLE member (id serial PRIMARY KEY, name text NOT NULL, deleted_at timestamptz);
  CREATE TABLE profile (id serial PRIMARY KEY, member_id int NOT NULL UNIQUE REFERENCES member, bio text);
  CREATE TABLE task (
    id serial PRIMARY KEY, title text NOT NULL, tags text[] NOT NULL DEFAULT '{}', extra jsonb NOT NULL DEFAULT '{}',
    position int NOT NULL, project_id int NOT NULL REFERENCES project, assignee_id int REFERENCES member
  );
  CREATE TABLE membership (
    project_id int REFERENCES project, member_id int REFERENCES member, role role NOT NULL DEFAULT 'admin',
    PRIMARY KEY (project_id, member_id)
  );
  COMMENT ON TABLE project IS 'A body of work.';
  COMMENT ON COLUMN project.name IS 'What people call it.';`;

const rules = {
  Project: {
    fields: { secret: { hidden: true } },
    relations: { tasks: { orphans: "delete", position: "position" } },
  },
  Member: { softDelete: "deletedAt" },
};

const page = (type: string) =>
  `(where: ${type}Filter, orderBy: [${type}Order!], first: Int, after: String, last: Int, before: String)`;

describe("the schema of a reflected database", () => {
  const app = useApp({ sql, config: { rules } });
  let schema: GraphQLSchema;
  beforeAll(async () => (schema = await schemaOf(app)));
  const descriptionOf = (type: string, field: string) =>
    (schema.getType(type) as any).getFields()[field].description;

  test("an entity has a lookup, a page, its columns, its relations and its history", () => {
    expect(fieldsOf(schema, "Query")).toEqual(
      expect.arrayContaining([
        "project(key: ProjectKey!, asOf: AsOf): Project",
        `projects${page("Project")}: ProjectConnection!`,
        "revision(id: ID!): Revision",
        "revisions(first: Int, after: String, actor: String, entity: String, since: DateTime, until: DateTime): RevisionConnection!",
      ]),
    );
    expect(fieldsOf(schema, "Project")?.sort()).toEqual([
      "_history(first: Int, after: String): RevisionConnection!",
      "_revision: ID!",
      "id: Int!",
      `members${page("Member")}: ProjectMembersConnection!`,
      `memberships${page("Membership")}: ProjectMembershipsConnection!`,
      "name: String!",
      `tasks${page("Task")}: ProjectTasksConnection!`,
    ]);
  });

  test("only an ordered relation has `at` and a move, and only soft delete has a restore", () => {
    const mutations = fieldsOf(schema, "Mutation")!;
    expect(mutations.filter((field) => /^\w+Project(Tasks)?\(/.test(field))).toEqual([
      "createProject(data: ProjectCreate!): ProjectPayload!",
      "upsertProject(create: ProjectCreate!, update: ProjectUpdate): ProjectPayload!",
      "updateProject(key: ProjectKey!, data: ProjectUpdate!, expectedRevision: ID): ProjectPayload!",
      "deleteProject(key: ProjectKey!, expectedRevision: ID): ProjectPayload!",
      "appendProjectTasks(key: ProjectKey!, items: [ProjectTasksItem!]!, at: Int, expectedRevision: ID): ProjectPayload!",
      "removeProjectTasks(key: ProjectKey!, items: [TaskKey!], where: TaskFilter, expectedRevision: ID): ProjectPayload!",
      "replaceProjectTasks(key: ProjectKey!, items: [ProjectTasksItem!]!, expectedRevision: ID): ProjectPayload!",
      "moveProjectTasks(key: ProjectKey!, item: TaskKey!, to: Int!, expectedRevision: ID): ProjectPayload!",
    ]);
    expect(
      mutations
        .filter((field) => /^move|^restore| at:/.test(field))
        .map((field) => field.split("(")[0])
        .sort(),
    ).toEqual(["appendProjectTasks", "moveProjectTasks", "restoreMember"]);
  });

  test("inputs leave out hidden, generated and position columns, and take a to-one either way", () => {
    expect(fieldsOf(schema, "ProjectKey")).toEqual(["id: Int", "name: String"]);
    expect(fieldsOf(schema, "ProjectCreate")?.sort()).toEqual([
      "members: [ProjectMembersItem!]",
      "memberships: [ProjectMembershipsItem!]",
      "name: String!",
      "tasks: [ProjectTasksItem!]",
    ]);
    expect(fieldsOf(schema, "TaskCreate")?.sort()).toEqual([
      "assignee: TaskAssigneeItem",
      "assigneeId: Int",
      "extra: JSON",
      "id: Int",
      "project: TaskProjectItem",
      "projectId: Int",
      "tags: [String]",
      "title: String!",
    ]);
    expect(fieldsOf(schema, "ProjectTasksEdit")).toEqual([
      "append: [ProjectTasksItem!]",
      "remove: [TaskKey!]",
      "replace: [ProjectTasksItem!]",
    ]);
    expect([...namesOf(schema, "ProjectFilter")!, ...namesOf(schema, "ProjectOrder")!]).not.toContain(
      "secret",
    );
  });

  test("only a junction with columns of its own gives items and edges a link", () => {
    const item = ["connect", "create", "connectOrCreate", "update"];
    expect(namesOf(schema, "ProjectTasksItem")).toEqual(item);
    expect(namesOf(schema, "ProjectMembersItem")).toEqual([...item, "link"]);
    expect(fieldsOf(schema, "ProjectTasksEdge")).toEqual(["cursor: String!", "node: Task!"]);
    expect(fieldsOf(schema, "ProjectMembersEdge")).toContain("link: ProjectMembersLink!");
    expect(fieldsOf(schema, "ProjectMembersLink")).toEqual(["role: Role!"]);
    expect(fieldsOf(schema, "ProjectMembersLinkInput")).toEqual(["role: Role"]);
  });

  test("the referenced end of a one-to-one is a to-one, with no collection mutations", () => {
    expect(fieldsOf(schema, "Member")).toContain("profile: Profile");
    expect(fieldsOf(schema, "MemberUpdate")).toContain("profile: MemberProfileItem");
    expect(namesOf(schema, "Mutation")?.filter((name) => name.endsWith("MemberProfile"))).toEqual([]);
  });

  test("a field is nullable exactly where it can be null", () => {
    expect(fieldsOf(schema, "Task")).toEqual(
      expect.arrayContaining(["project: Project!", "assignee: Member", "tags: [String]!", "extra: JSON"]),
    );
    expect(fieldsOf(schema, "Profile")).toEqual(expect.arrayContaining(["memberId: Int!", "member: Member"]));
  });

  test("every type, field, argument and enum value has a description", () => {
    const types = Object.values<any>(schema.getTypeMap()).filter(
      (type) => !isIntrospectionType(type) && !isSpecifiedScalarType(type),
    );
    const parts = types.flatMap((type) => {
      const members = [...Object.values<any>(type.getFields?.() ?? {}), ...(type.getValues?.() ?? [])];
      return [type, ...members, ...members.flatMap((member) => member.args ?? [])];
    });
    expect(parts.length).toBeGreaterThan(500);
    expect([...parts, schema.getDirective("dryRun")].filter((part) => !part.description)).toEqual([]);
  });

  test("database comments carry over", () => {
    expect(schema.getType("Project")?.description).toBe("A body of work.");
    expect(descriptionOf("Project", "name")).toBe("What people call it.");
    expect(descriptionOf("ProjectCreate", "name")).toBe("What people call it.");
  });

  test("a mutation's description says what happens to removed items", () => {
    expect(descriptionOf("Mutation", "replaceProjectTasks")).toMatch(/removed Task is deleted at the end/);
    expect(descriptionOf("Mutation", "removeMemberTasksByAssignee")).toMatch(
      /removed Task is detached and stays/,
    );
    expect(descriptionOf("Mutation", "removeProjectMembers")).toMatch(
      /removed Member loses the link and stays/,
    );
    expect(descriptionOf("Mutation", "removeProjectMemberships")).toMatch(/removed Membership is deleted/);
    expect(descriptionOf("Mutation", "deleteProject")).toMatch(/Deleted with it: `tasks`/);
  });
});

describe("what is left out", () => {
  async function schemaFor(sql: string, config: object = {}) {
    const app = await startApp({ sql, config });
    return schemaOf(app).finally(() => app.close());
  }

  test("with history off, no history field, argument or type remains", async () => {
    const schema = await schemaFor(sql, { rules, history: false });
    const everything = ["Query", "Mutation", "Project"].flatMap((type) => fieldsOf(schema, type)).join("\n");
    expect(everything).not.toMatch(/revision|_history|asOf/i);
    expect(Object.keys(schema.getTypeMap()).filter((name) => /Revis|AsOf|Revert/.test(name))).toEqual([]);
    expect(fieldsOf(schema, "ProjectPayload")).toEqual([
      "project: Project",
      "changes: [Change!]!",
      "_typenames: JSON!",
    ]);
  });

  test("an entity without history loses its own history fields only", async () => {
    const schema = await schemaFor(sql, { rules: { Profile: { history: false } } });
    expect(namesOf(schema, "Profile")).not.toContain("_revision");
    expect(fieldsOf(schema, "Query")).toContain("profile(key: ProfileKey!): Profile");
    expect(fieldsOf(schema, "Mutation")).toContain("deleteProfile(key: ProfileKey!): ProfilePayload!");
    expect(namesOf(schema, "Task")).toContain("_revision");
  });

  test("a hidden entity takes with it every field that leads to it", async () => {
    const schema = await schemaFor(sql, { rules: { Task: { hidden: true } } });
    const types = Object.keys(schema.getTypeMap());
    expect(types.filter((name) => /Task/.test(name))).toEqual([]);
    expect(
      ["Project", "ProjectFilter", "Mutation"].flatMap((type) => namesOf(schema, type)).join(),
    ).not.toMatch(/task/i);
  });

  test("a read-only entity can be linked but not written", async () => {
    const schema = await schemaFor(sql, { rules: { Member: { readOnly: true } } });
    expect(namesOf(schema, "ProjectMembersItem")).toEqual(["connect", "link"]);
    expect(namesOf(schema, "Mutation")?.filter((name) => /^[a-z]+Member(?!ship)/.test(name))).toEqual([]);
  });

  test("a read-only relation cannot be written from either end, nor through its column", async () => {
    const schema = await schemaFor(sql, {
      rules: { Member: { relations: { tasksByAssignee: { readOnly: true } } } },
    });
    const inputs = ["TaskCreate", "TaskUpdate", "MemberUpdate", "Mutation"].flatMap((type) =>
      namesOf(schema, type),
    );
    expect(inputs.join()).not.toMatch(/assignee/i);
    expect(namesOf(schema, "Task")).toContain("assignee");
  });

  test("a missing privilege removes the mutations that need it", async () => {
    const database = await createDatabase("CREATE TABLE entry (id int PRIMARY KEY, note text)");
    await database.run(`REVOKE UPDATE, DELETE ON entry FROM ${database.role}`);
    const app = await startApp({ database });
    const schema = await schemaOf(app).finally(() => app.close().then(() => database.drop()));
    expect(namesOf(schema, "Mutation")).toEqual(["createEntry", "revertRevision"]);
  });

  test("a to-one that an access rule or an unchecked key can hide is nullable", async () => {
    const schema = await schemaFor(
      `CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY);
       CREATE TABLE c (id int PRIMARY KEY, a_id int NOT NULL REFERENCES a, b_id int NOT NULL);
       ALTER TABLE c ADD FOREIGN KEY (b_id) REFERENCES b NOT VALID;`,
      { rules: { A: { access: { read: () => false } } } },
    );
    expect(fieldsOf(schema, "C")).toEqual(expect.arrayContaining(["a: A", "b: B"]));
  });
});

describe("tables that would give empty types", () => {
  const app = useApp({
    sql: `
      CREATE TABLE ticket (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY);
      CREATE TABLE blob (body json);
      CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY);
      CREATE TABLE a_b (a_id int REFERENCES a, b_id int REFERENCES b);
      CREATE TYPE nothing AS ENUM ();
      CREATE TABLE odd (id int PRIMARY KEY, kind nothing);`,
  });

  test("an empty input goes, with the arguments and mutations that need it", async () => {
    const schema = await schemaOf(app);
    expect(fieldsOf(schema, "OddCreate")).toContain("id: Int!");
    expect(fieldsOf(schema, "Mutation")?.filter((field) => field.includes("Ticket"))).toEqual([
      "createTicket: TicketPayload!",
      "deleteTicket(key: TicketKey!, expectedRevision: ID): TicketPayload!",
      "deleteManyTickets(where: TicketFilter!, atMost: Int!): ManyPayload!",
    ]);
    expect(fieldsOf(schema, "Query")?.filter((field) => field.includes("Blob"))).toEqual([
      "blobs(where: BlobFilter, first: Int, after: String, last: Int, before: String): BlobConnection!",
    ]);
  });

  test("a row with nothing to give is created with no data", async () => {
    expect(await app.ok("mutation { createTicket { ticket { id } } }")).toEqual({
      createTicket: { ticket: { id: 1 } },
    });
    expect(await app.column("SELECT id FROM ticket")).toEqual(["1"]);
  });
});
