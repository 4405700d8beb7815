import path from "node:path";
import {
  BaseEntity,
  Column,
  DataSource,
  Entity,
  JoinTable,
  ManyToMany,
  type MigrationInterface,
  PrimaryGeneratedColumn,
  type QueryRunner,
} from "typeorm";
import { buildModel } from "../../../src/model/build-model";
import { refusal } from "../../model/support";
import { startApp } from "../../support/app";
import { createDatabase } from "../../support/scratch-database";
import { Kettle } from "./files/kettle.entity";
import { withAdopted } from "./support";

@Entity()
class Memo extends BaseEntity {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ default: "" }) text!: string;
  @ManyToMany(() => Memo, { lazy: true }) @JoinTable() related!: Promise<Memo[]>;
}

class Seed1700000000000 implements MigrationInterface {
  async up(runner: QueryRunner) {
    await runner.manager.insert(Memo, { text: "seeded" });
  }
  async down() {}
}

const migrations = [Seed1700000000000];
const mayCreateTables = "GRANT CREATE ON SCHEMA public TO PUBLIC";

test("with migrations and listeners, the application's classes stay with its own data source", () =>
  withAdopted(
    { entities: [Memo] },
    async ({ database, typeorm }) => {
      const lazyGetter = () => Object.getOwnPropertyDescriptor(Memo.prototype, "related")!.get;
      const getter = lazyGetter();
      const app = await startApp({ database, config: { entities: [Memo], migrations, listeners: "run" } });
      await app.close();
      expect(Memo.getRepository().manager).toBe(typeorm.manager);
      expect(lazyGetter()).toBe(getter);
      const [memo] = await Memo.find();
      expect([memo.text, await memo.related]).toEqual(["seeded", []]);
    },
    mayCreateTables,
  ));

test("migrations that the application recorded in a table of its own do not run again", async () => {
  const database = await createDatabase();
  const options = { entities: [Memo], migrations, migrationsTableName: "schema_history" };
  const own = await new DataSource({ type: "postgres", url: database.adminUrl, ...options }).initialize();
  try {
    await own.synchronize();
    await own.runMigrations();
    await (await startApp({ database, config: options })).close();
    expect(await database.column("SELECT text FROM memo")).toEqual(["seeded"]);
    expect(await database.column("SELECT to_regclass('migrations')")).toEqual([null]);
  } finally {
    await own.destroy();
    await database.drop();
  }
});

test("entityPrefix goes before every table, for migrations too, and changes no type's name", () =>
  withAdopted(
    { entities: [Memo], entityPrefix: "app_", migrations },
    async (app) => {
      await app.ok("mutation { appendMemoRelated(key: { id: 1 }, items: [{ create: {} }]) { __typename } }");
      expect(await app.column("SELECT text FROM app_memo ORDER BY id")).toEqual(["seeded", ""]);
      expect(await (await Memo.findOneByOrFail({ id: 1 })).related).toMatchObject([{ id: 2 }]);
    },
    mayCreateTables,
  ));

describe("file patterns", () => {
  const files = (pattern: string) => path.join(__dirname, "files", pattern);

  test("they give the entities that their files export, as the application's own classes", async () => {
    const { entities } = await buildModel({
      entities: [files("**/*.entity{.ts,.js}"), files("dist/*.js"), Kettle],
    });
    expect(entities.map(({ name, target }) => [name, target])).toEqual([
      ["Kettle", Kettle],
      ["Mug", undefined],
    ]);
  });

  test("patterns that find no entity are refused", async () => {
    expect(await refusal(buildModel({ entities: [files("*.model.ts")] }))).toMatch(
      /No file of .*model\.ts exports a class for "entities"/,
    );
  });
});
