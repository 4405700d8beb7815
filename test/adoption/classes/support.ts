import { pino } from "pino";
import { DataSource } from "typeorm";
import { startApp } from "../../support/app";
import { createDatabase } from "../../support/scratch-database";

/** A server on tables that TypeORM has made, beside the application's own data source. */
export async function adopt(config: any, sql = "") {
  const database = await createDatabase();
  const { entities, entityPrefix } = config;
  const typeorm = new DataSource({ type: "postgres", url: database.adminUrl, entities, entityPrefix });
  const warnings: string[] = [];
  const logger = pino({ level: "warn" }, { write: (line) => warnings.push(JSON.parse(line).msg) });
  const drop = async () => {
    if (typeorm.isInitialized) await typeorm.destroy();
    await database.drop();
  };
  try {
    await (await typeorm.initialize()).synchronize();
    await database.run(sql);
    const app = await startApp({ database, config: { ...(!process.env.TEST_LOG && { logger }), ...config } });
    return {
      ...app,
      typeorm,
      /** What the start said of the classes. */
      warnings: warnings.filter((warning) => warning.includes("entity classes")),
      close: () => app.close().then(drop),
    };
  } catch (error) {
    await drop();
    throw error;
  }
}

export type Adopted = Awaited<ReturnType<typeof adopt>>;

/** One such server for the enclosing `describe`. */
export function useAdopted(config: any, sql = "") {
  const app = {} as Adopted;
  beforeAll(async () => void Object.assign(app, await adopt(config, sql)));
  afterAll(() => app.close?.());
  return app;
}

export async function withAdopted(config: any, use: (app: Adopted) => unknown, sql = "") {
  const app = await adopt(config, sql);
  try {
    await use(app);
  } finally {
    await app.close();
  }
}

export async function revertLast(app: Adopted) {
  const { revisions } = await app.ok("{ revisions(first: 1) { nodes { id } } }");
  await app.ok(`mutation { revertRevision(id: "${revisions.nodes[0].id}") { __typename } }`);
}
