import { memos, settings, tenant, useTenantRole } from "../../access/memos";
import { useApp } from "../../support/app";
import { subscribe } from "../../support/subscriptions";

const role = useTenantRole();

describe("under a caller's role and row security", () => {
  const app = useApp({
    sql: memos(role),
    config: { auth: { ...settings(role), history: ({ claims }: any) => claims.auditor } },
  });
  const edit = (org: number, field: string) =>
    app.ok(`mutation { ${field} { __typename } }`, {}, tenant({ org }));

  test("each live query shows its own tenant's rows, and the feed needs no right on the relata schema", async () => {
    const auditor = tenant({ org: 1, auditor: true });
    const { cursor } = (await app.ok("{ changeFeed { cursor } }", {}, auditor)).changeFeed;
    const feed = subscribe(
      app,
      `subscription { changeFeed(after: "${cursor}") { revision { changes { totalCount } } } }`,
      { headers: auditor },
    );
    const query = "subscription { memos { nodes { id madeBy _revision } } }";
    const [one, two] = [1, 2].map((org) => subscribe(app, query, { headers: tenant({ org }) }));
    await Promise.all([one.data(), two.data()]);

    await edit(2, "createMemo(data: {id: 3, orgId: 2})");
    expect((await two.data()).memos.nodes).toMatchObject([
      { id: 2 },
      { id: 3, madeBy: role, _revision: "1" },
    ]);
    await edit(1, 'updateMemo(key: {id: 1}, data: {madeBy: "me"})');
    expect((await one.data()).memos.nodes).toEqual([{ id: 1, madeBy: "me", _revision: "2" }]);
    expect((await feed.data()).changeFeed.revision.changes.totalCount).toBe(1);
  });
});
