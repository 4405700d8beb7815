import { useApp } from "../support/app";
import { memos, settings, tenant, useTenantRole } from "./memos";

const role = useTenantRole();
const create = (id: number, org: number, directive = "") =>
  `mutation ${directive} { createMemo(data: {id: ${id}, orgId: ${org}}) { memo { madeBy _revision } } }`;

describe("auth.settings", () => {
  let failuresToCause = 0;
  const app = useApp({
    sql: memos(role),
    config: {
      pool: { size: 1 },
      auth: { ...settings(role), history: ({ claims }: any) => claims.auditor === true },
      rules: {
        Memo: {
          async beforeCreate() {
            if (failuresToCause-- > 0) await app.run("SELECT setval('failures', 1, false)");
          },
        },
      },
    },
    each: true,
  });
  const ids = async (claims: object) =>
    (await app.ok("{ memos { nodes { id } } }", {}, tenant(claims))).memos.nodes.map(({ id }: any) => id);

  test("each caller reads under their own settings, on the same connection", async () => {
    expect([await ids({ org: 1 }), await ids({ org: 2 }), await ids({}), await ids({ org: 1 })]).toEqual([
      [1],
      [2],
      [],
      [1],
    ]);
  });

  test("a value is data, whatever it holds", async () => {
    const org = `1'; RESET ROLE; --"\\,{}`;
    expect(await app.ok("{ sessions { nodes { org } } }", {}, tenant({ org }))).toEqual({
      sessions: { nodes: [{ org }] },
    });
  });

  test("a write and its deferred triggers run as the caller, who has no rights on the relata schema", async () => {
    const headers = { ...tenant({ org: 1 }), "idempotency-key": "k" };
    const first = await app.send(create(3, 1), {}, headers);
    expect(first).toEqual({
      data: { createMemo: { memo: { madeBy: role, _revision: "1" } } },
      extensions: { revision: "1" },
    });
    expect(await app.send(create(3, 1), {}, headers)).toEqual(first);
    expect(await app.rows("SELECT * FROM at_commit")).toEqual([[role, "1"]]);
    expect(await app.column("SELECT has_schema_privilege($1, 'relata', 'USAGE')", [role])).toEqual(["f"]);
    await app.fails("FORBIDDEN", create(4, 1), {}, tenant({ org: 2 }));
  });

  test("a dry run's deferred triggers run as the caller too", async () => {
    await app.run(`REVOKE INSERT ON at_commit FROM ${role}`);
    await app.fails("FORBIDDEN", create(3, 1, "@dryRun"), {}, tenant({ org: 1 }));
  });

  test("a retry has the settings again", async () => {
    failuresToCause = 1;
    await app.ok(create(3, 1), {}, tenant({ org: 1 }));
    expect(failuresToCause).toBe(-1);
    expect(await app.rows("SELECT * FROM at_commit")).toEqual([[role, "1"]]);
  });

  test("server.transaction has them with claims, and is the server without", async () => {
    await app.server.transaction((uow) => uow.create("Memo", { id: 3, orgId: 2 }), { claims: { org: 2 } });
    await app.run(`ALTER ROLE ${app.database.role} BYPASSRLS`);
    await app.server.transaction((uow) => uow.create("Memo", { id: 4, orgId: 1 }));
    expect(await app.rows("SELECT * FROM at_commit")).toEqual([
      [role, "2"],
      [app.database.role, ""],
    ]);
  });

  test("history, asOf and revert work under the role, for callers who are admitted", async () => {
    const auditor = tenant({ org: 1, auditor: true });
    await app.ok(create(3, 1), {}, auditor);
    const past = `{ revisions { nodes { changes { totalCount } } } memo(key: {id: 3}, asOf: {revision: "1"}) { _history { totalCount } } }`;
    expect(await app.ok(past, {}, auditor)).toEqual({
      revisions: { nodes: [{ changes: { totalCount: 1 } }] },
      memo: { _history: { totalCount: 1 } },
    });
    await app.ok(`mutation { revertRevision(id: "1") { __typename } }`, {}, auditor);
    expect(await ids({ org: 1 })).toEqual([1]);
  });
});

describe("with settings that the claims decide", () => {
  const app = useApp({
    sql: memos(role),
    config: {
      auth: {
        ...settings(role),
        settings: async ({ claims }: any) => ({ role: claims.role, ...claims.more }),
      },
    },
  });
  const READ = "{ sessions { nodes { org } } }";

  test("history is closed, though no entity has access", async () => {
    await app.fails("FORBIDDEN", "{ revisions { totalCount } }", {}, tenant({ role }));
  });

  test.each([undefined, null, "", "none", "postgres", "no such role"])(
    "the role %j is refused",
    async (wanted) => {
      for (const operation of [READ, create(3, 1)]) {
        expect((await app.fails("FORBIDDEN", operation, {}, tenant({ role: wanted }))).message).toMatch(
          /auth\.settings/,
        );
      }
    },
  );

  test("an object is set as JSON", async () => {
    const { sessions } = await app.ok(READ, {}, tenant({ role, more: { "app.org": { id: 1 } } }));
    expect(sessions.nodes).toEqual([{ org: '{"id":1}' }]);
  });

  test("a setting that the database or the server cannot accept fails the operation", async () => {
    await app.fails("FORBIDDEN", READ, {}, tenant({ role, more: { org: "1" } }));
    await app.fails("INTERNAL_SERVER_ERROR", READ, {}, tenant({ role, more: { DateStyle: "German" } }));
  });
});
