import { createHmac } from "node:crypto";
import example from "../../example/relata.config";
import { blocksOf } from "../docs/pages";
import { exportsOf } from "../docs/run-block";
import { useApp } from "../support/app";

const JWT_SECRET = "a secret of more than thirty-two bytes";
const m = (field: string) => `mutation { ${field} { __typename } }`;

function token(claims: object) {
  const body = [{ alg: "HS256" }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
    .join(".");
  return {
    authorization: `Bearer ${body}.${createHmac("sha256", JWT_SECRET).update(body).digest("base64url")}`,
  };
}

describe("the multi-tenant guide", () => {
  const page = "docs/guides/multi-tenant.md";
  const { default: config, signUp } = exportsOf(page, { JWT_SECRET });
  const tables = blocksOf(page).find(({ language }) => language === "sql")!.code;
  const app = useApp({
    sql: `${tables} CREATE TABLE invoice (id int PRIMARY KEY); INSERT INTO invoice VALUES (1);`,
    config,
  });
  const [ann, bob, zoe] = [
    token({ sub: "ann", org: 1 }),
    token({ sub: "bob", org: 1 }),
    token({ sub: "zoe", org: 2 }),
  ];

  beforeAll(async () => {
    await signUp(app.server, "Acme", "ann", "ann@example.com");
    await signUp(app.server, "Zenith", "zoe", "zoe@example.com");
    await app.ok(m(`createMember(data: {sub: "bob", email: "bob@example.com"})`), {}, ann);
    const board = m(
      `createBoard(data: {name: "Plan", cards: [{create: {title: "First", labelNames: ["bug"]}}]})`,
    );
    for (const caller of [bob, zoe]) await app.ok(board, {}, caller);
  });

  test("each tenant gets rows and labels of its own, and sees no others", async () => {
    expect(await app.rows("SELECT org_id, card_id, label_id FROM card_label ORDER BY 1")).toEqual([
      ["1", "1", "1"],
      ["2", "2", "2"],
    ]);
    const query = `{ orgs { nodes { name } } boards { nodes { id } } cards { nodes { id } } label(key: {name: "bug"}) { id } }`;
    const rowsOf = (name: string, id: number) => ({
      orgs: { nodes: [{ name }] },
      boards: { nodes: [{ id }] },
      cards: { nodes: [{ id }] },
      label: { id },
    });
    expect(await app.ok(query, {}, bob)).toEqual(rowsOf("Acme", 1));
    expect(await app.ok(query, {}, zoe)).toEqual(rowsOf("Zenith", 2));
  });

  test("an entity with no rule is closed, and so is all to a token with no org", async () => {
    expect(await app.ok("{ invoices { totalCount } }", {}, ann)).toEqual({ invoices: { totalCount: 0 } });
    const lost = token({ sub: "ann" });
    expect(await app.ok("{ boards { totalCount } }", {}, lost)).toEqual({ boards: { totalCount: 0 } });
    expect((await app.send(m(`createBoard(data: {name: "x"})`), {}, lost)).data).toBeNull();
    await app.fails("FORBIDDEN", "{ revisions { nodes { id } } }", {}, ann);
  });

  test("an email is for its owner and the admins", async () => {
    const emails = async (caller: Record<string, string>) =>
      (await app.ok("{ members { nodes { email } } }", {}, caller)).members.nodes.map(
        ({ email }: any) => email,
      );
    expect(await emails(ann)).toEqual(["ann@example.com", "bob@example.com"]);
    expect(await emails(bob)).toEqual([null, "bob@example.com"]);
    await app.ok(m(`updateMember(key: {sub: "bob"}, data: {email: "bob@example.com"})`), {}, bob);
  });

  test.each([
    ["FORBIDDEN", `updateMember(key: {sub: "bob"}, data: {role: "admin"})`],
    ["FORBIDDEN", `updateMember(key: {sub: "bob"}, data: {sub: "other"})`],
    ["FORBIDDEN", `updateMember(key: {sub: "ann"}, data: {email: "mine@example.com"})`],
    ["FORBIDDEN", `deleteMember(key: {sub: "ann"})`],
    ["FORBIDDEN", `updateOrg(key: {id: 1}, data: {name: "Mine"})`],
    ["FORBIDDEN", `deleteBoard(key: {id: 1})`],
    ["FORBIDDEN", `createOrg(data: {name: "Mine"})`],
    ["NOT_FOUND", `createCard(data: {title: "x", boardId: 2})`],
    ["NOT_FOUND", `appendCardLabels(key: {id: 1}, items: [{connect: {id: 2}}])`],
    ["GRAPHQL_VALIDATION_FAILED", `createBoard(data: {name: "x", orgId: 2})`],
    ["GRAPHQL_VALIDATION_FAILED", `createBoard(data: {name: "x", id: 9})`],
  ])("a member gets %s for %s", async (code, field) => {
    await app.fails(code, m(field), {}, bob);
  });

  test("the holder of a token cannot seat themselves as an admin, but an admin can promote", async () => {
    const seat = m(`createMember(data: {sub: "eve", email: "eve@example.com", role: "admin"})`);
    await app.fails("FORBIDDEN", seat, {}, token({ sub: "eve", org: 2 }));
    await app.ok(seat, {}, zoe);
  });
});

describe("the example of the access page, on the example's tables", () => {
  const app = useApp({ config: { ...example, ...exportsOf("docs/access.md", { JWT_SECRET }).default } });
  const outsider = token({ sub: "mallory", role: "owner" });
  beforeAll(() => app.run("INSERT INTO member (id, name) VALUES (99, 'mallory')"));

  test("a member reads their project, and an outsider does not", async () => {
    const [name] = await app.column(
      "SELECT name FROM member JOIN membership ON member_id = id WHERE project_id = 1",
    );
    const query = "{ project(key: {id: 1}) { id } comments { totalCount } }";
    expect((await app.ok(query, {}, token({ sub: name }))).project).toEqual({ id: 1 });
    expect(await app.ok(query, {}, outsider)).toEqual({ project: null, comments: { totalCount: 0 } });
  });

  test.each([
    ["FORBIDDEN", `updateMember(key: {id: 1}, data: {name: "x"})`],
    ["NOT_FOUND", `createMembership(data: {projectId: 1, memberId: 99})`],
    ["NOT_FOUND", `appendMemberProjects(key: {id: 99}, items: [{connect: {id: 1}}])`],
  ])("an outsider gets %s for %s", async (code, field) => {
    await app.fails(code, m(field), {}, outsider);
  });

  test("an owner starts a project as its first member", async () => {
    await app.ok(
      m(`createProject(data: {name: "New", members: [{connect: {id: 99}, link: {role: admin}}]})`),
      {},
      outsider,
    );
  });
});
