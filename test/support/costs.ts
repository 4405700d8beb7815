import { escapeLiteral } from "pg";
import { toParameter } from "../../src/database/wire/parameters";
import { Transaction } from "../../src/database/transactions/transaction";
import type { App } from "./app";

/** How many rows PostgreSQL takes from tables to answer a query, by the worse of its custom and generic plans. */
export async function rowsScanned(
  app: App,
  query: string,
  variables?: object,
  plans = ["custom", "generic"],
) {
  const spy = jest.spyOn(Transaction.prototype, "query");
  await app.ok(query, variables);
  const statements = spy.mock.calls.map(([statement]) => statement);
  spy.mockRestore();

  let rows = 0;
  for (const { text, values } of statements) {
    const literals = values
      .map(toParameter)
      .map((value) => (value === null ? "NULL" : escapeLiteral(String(value))));
    const counts = [];
    await app.run(`DEALLOCATE ALL; SET jit = off; PREPARE measured AS ${text}`);
    for (const plan of plans) {
      await app.run(`SET plan_cache_mode = force_${plan}_plan`);
      const [json] = await app.column(
        `EXPLAIN (ANALYZE, FORMAT JSON) EXECUTE measured${literals.length ? `(${literals})` : ""}`,
      );
      counts.push(scannedBy(JSON.parse(json!)[0].Plan));
    }
    rows += Math.max(...counts);
  }
  return rows;
}

function scannedBy(plan: any): number {
  const perLoop = plan["Relation Name"] ? plan["Actual Rows"] + (plan["Rows Removed by Filter"] ?? 0) : 0;
  return (plan.Plans ?? []).reduce(
    (sum: number, inner: any) => sum + scannedBy(inner),
    perLoop * plan["Actual Loops"],
  );
}

/** The rows that `action` reads and updates, by PostgreSQL's counters. The app's pool must hold one connection. */
export async function rowsTouched(app: App, action: () => Promise<unknown>) {
  const flush = "SELECT pg_stat_force_next_flush()";
  const counters = async () => {
    await app.run(flush);
    const [counts] = await app.rows(`SELECT sum(n_tup_upd),
      sum(seq_tup_read) + (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes WHERE schemaname = 'public')
      FROM pg_stat_user_tables WHERE schemaname = 'public'`);
    return counts.map(Number);
  };
  const { query } = Transaction.prototype;
  const spy = jest.spyOn(Transaction.prototype, "query").mockImplementation(function (
    this: Transaction,
    statement,
  ) {
    void query.call(this, { text: flush, values: [] });
    return query.call(this, statement);
  });
  try {
    await app.ok("{ revisions(first: 1) { nodes { id } } }");
    const before = await counters();
    await action();
    const [updated, read] = (await counters()).map((count, n) => count - before[n]);
    return { updated, read };
  } finally {
    spy.mockRestore();
  }
}
