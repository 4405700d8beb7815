/**
 * Lets TypeORM work inside one of the server's transactions. Its query runner asks a pool for a pg client, and is
 * given one that passes statements on to the transaction. It is also told that a transaction has begun, so that
 * `manager.save` starts none and `manager.transaction` makes a savepoint. TypeORM has no public way to do either.
 */
import { type QueryResult, types } from "pg";
import type { DataSource, QueryRunner } from "typeorm";
import type { Connection, DescribedRows } from "./connection";

/** `entities` is a data source that knows the classes, and has no pool. `onStatement` hears of each statement. */
export function queryRunnerOn(
  entities: DataSource,
  connection: Connection,
  onStatement: () => void,
): QueryRunner {
  const client = {
    async query(text: string, values: readonly unknown[] = []): Promise<Partial<QueryResult>> {
      onStatement();
      return asPgResult(await connection.queryDescribed({ text, values }));
    },
  };
  const runner = entities.driver.createQueryRunner("master");
  // Whatever is reached through the event's data source stays in the transaction too.
  const dataSource = Object.create(entities) as DataSource;
  Object.assign(dataSource, {
    isInitialized: true,
    manager: dataSource.createEntityManager(runner),
    createQueryRunner: () => runner,
  });
  // TypeORM 0.3 has the one name, and 1.x the other.
  for (const name of ["connection", "dataSource"]) Object.defineProperty(runner, name, { value: dataSource });

  const nested = Object.assign(runner, {
    isTransactionActive: true,
    transactionDepth: 1,
    connect: () => Promise.resolve(client),
    release: () => Promise.resolve(),
  });
  for (const ending of ["commitTransaction", "rollbackTransaction"] as const) {
    const end = runner[ending].bind(runner);
    runner[ending] = () =>
      nested.transactionDepth > 1
        ? end()
        : Promise.reject(new Error("A listener cannot end the operation's transaction. Throw to undo it."));
  }
  return runner;
}

/** The tag is such as "UPDATE 3". */
function asPgResult({ rows, fields, tag }: DescribedRows): Partial<QueryResult> {
  // It is declared for the built-in types only, but takes any.
  const parserFor = types.getTypeParser as (typeId: number) => (text: string) => unknown;
  const parsers = fields.map(({ dataTypeID }) => parserFor(dataTypeID));
  const count = /\d+$/.exec(tag)?.[0];
  return {
    command: tag.split(" ")[0],
    rowCount: count === undefined ? null : Number(count),
    rows: rows.map((row) =>
      Object.fromEntries(row.map((text, n) => [fields[n].name, text === null ? null : parsers[n](text)])),
    ),
  };
}
