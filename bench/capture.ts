/** What capture adds to another program's writes, beside a plain audit trigger, and to the server's own. */
import assert from "node:assert/strict";
import type { GraphQLClient } from "./harness/graphql-client";
import { describeMachine } from "./harness/machine";
import { median, range } from "./harness/numbers";
import { type Database, type Postgres, withPostgres } from "./harness/postgres";
import { installCapture, startRelata } from "./harness/product";
import { printTable, progress } from "./harness/report";

const ROWS = 10_000;
const ROUNDS = process.argv.includes("--quick") ? 2 : 7;

const SCHEMA = `
  CREATE TABLE item (id int PRIMARY KEY, name text NOT NULL, note text, price numeric(10, 2) NOT NULL,
    stock int NOT NULL, active boolean NOT NULL, added_at timestamptz NOT NULL);
  INSERT INTO item SELECT n, 'item ' || n, md5(n::text), n / 100.0, 0, true, now() FROM generate_series(1, ${ROWS}) n;
  ANALYZE`;

const AUDIT = `
  CREATE SCHEMA audit;
  CREATE TABLE audit.log (id bigserial PRIMARY KEY, at timestamptz NOT NULL DEFAULT now(), actor text,
    table_name text NOT NULL, operation text NOT NULL, old_row jsonb, new_row jsonb);
  CREATE FUNCTION audit.log() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog AS $$
  BEGIN
    INSERT INTO audit.log (actor, table_name, operation, old_row, new_row)
    VALUES (current_setting('app.actor', true), TG_TABLE_NAME, TG_OP, to_jsonb(OLD), to_jsonb(NEW));
    RETURN NULL;
  END $$;
  CREATE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON item FOR EACH ROW EXECUTE FUNCTION audit.log()`;

const TRIGGERS = ["No trigger", "Audit trigger", "Capture"] as const;

interface Subject {
  readonly database: Database;
  readonly client: GraphQLClient;
}

interface Write {
  readonly name: string;
  /** In each round. */
  readonly times: number;
  run(subject: Subject, n: number): Promise<unknown>;
}

const ONE_ROW: Write = {
  name: "Another program updates one row",
  times: 500,
  run: ({ database }, n) => database.rows("UPDATE item SET stock = stock + 1 WHERE id = $1", [1 + n]),
};
const ALL_ROWS: Write = {
  name: `Another program updates ${ROWS.toLocaleString("en-US")} rows`,
  times: 1,
  run: ({ database }) => database.rows("UPDATE item SET stock = stock + 1"),
};
const MUTATION: Write = {
  name: "A mutation updates one row",
  times: 150,
  run: ({ client }, n) =>
    client.data({
      query: "mutation ($id: Int!) { updateItem(key: {id: $id}, increment: {stock: 1}) { item { stock } } }",
      variables: { id: 1 + n },
    }),
};
const WRITES = [ONE_ROW, ALL_ROWS, MUTATION];

async function main(): Promise<void> {
  await withPostgres((postgres) =>
    withSubject(postgres, SCHEMA, (plain) =>
      withSubject(postgres, `${SCHEMA}; ${AUDIT}`, (audited) =>
        withSubject(postgres, SCHEMA, async (captured) => {
          await installCapture(captured.database.url);
          console.log(describeMachine(postgres));
          await compare([plain, audited, captured]);
        }),
      ),
    ),
  );
}

function withSubject(
  postgres: Postgres,
  sql: string,
  work: (subject: Subject) => Promise<void>,
): Promise<void> {
  return postgres.withDatabase(sql, async (database) => {
    // The wait for the disk is the same for all three, and varies by more than the triggers cost.
    await database.rows(
      `ALTER DATABASE ${new URL(database.url).pathname.slice(1)} SET synchronous_commit = off`,
    );
    await database.rows("SET synchronous_commit = off");
    const server = await startRelata(postgres.folder, database.url, {});
    try {
      await work({ database, client: server.client });
    } finally {
      await server.kill();
    }
  });
}

async function compare(subjects: readonly [Subject, Subject, Subject]): Promise<void> {
  const rows: [string, ...number[]][] = [];
  const filing: [string, number][] = [];
  let revisions = 0;
  for (const write of WRITES) {
    progress(write.name);
    rows.push([write.name, ...(await measure(write, subjects))]);
    const made = (ROUNDS + 1) * write.times;
    const ms = await timeFiling(subjects[2], (revisions += made));
    if (write !== MUTATION) filing.push([write.name, ms / made]);
  }
  printTable("Median latency in µs", ["Write", ...TRIGGERS], rows);
  printTable("Filing by a server afterwards", ["Transaction", "ms each"], filing);
}

/** The databases take turns, so that a busy moment of the machine slows all. The first round warms up. */
async function measure(write: Write, subjects: readonly Subject[]): Promise<number[]> {
  const times = subjects.map((): number[] => []);
  for (const round of range(ROUNDS + 1)) {
    for (const [index, subject] of subjects.entries()) {
      await subject.database.rows("VACUUM item");
      for (const n of range(write.times, round * write.times)) {
        const start = performance.now();
        await write.run(subject, n);
        if (round > 0) times[index].push(1000 * (performance.now() - start));
      }
    }
  }
  return times.map(median);
}

/** Counting the revisions files them, and shows that each write made exactly one. */
async function timeFiling({ client }: Subject, expected: number): Promise<number> {
  const start = performance.now();
  const data = await client.data({ query: "{ revisions(first: 1) { totalCount } }" });
  assert.deepEqual(data, { revisions: { totalCount: expected } });
  return performance.now() - start;
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
