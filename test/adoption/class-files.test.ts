import fs from "node:fs";
import path from "node:path";
import { projectRoot, runCli, scratchFolder, serveCli } from "../support/cli";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";

// In a process of its own, since a time zone cannot be set for one test.

const visit = `
  import { HideField, ObjectType } from "@nestjs/graphql";
  import { Column, Entity, PrimaryColumn } from "typeorm";
  @Entity() @ObjectType()
  export class Visit {
    @PrimaryColumn() id!: number;
    @Column() at: Date = new Date("2024-06-30T20:00:00Z");
    @Column({ type: "date" }) day: Date = new Date("2024-06-30T20:00:00Z");
    @Column({ nullable: true }) seenAs!: string;
    @HideField() @Column({ nullable: true }) ticket!: string;
  }`;

const watcher = `
  import { EventSubscriber } from "typeorm";
  import { Visit } from "./visit.entity";
  @EventSubscriber()
  export class Watcher {
    listenTo() { return Visit; }
    beforeInsert({ entity }: any) { entity.seenAs = entity.at.toISOString(); }
  }`;

function application(options: string) {
  const cwd = scratchFolder();
  const patterns = `entities: ["src/**/*.entity.ts"], subscribers: ["src/*.subscriber.ts"]`;
  fs.symlinkSync(path.join(projectRoot, "node_modules"), path.join(cwd, "node_modules"));
  fs.mkdirSync(path.join(cwd, "src"));
  fs.writeFileSync(path.join(cwd, "src/visit.entity.ts"), visit);
  fs.writeFileSync(path.join(cwd, "src/visit.subscriber.ts"), watcher);
  fs.writeFileSync(
    path.join(cwd, "relata.config.ts"),
    `export default { ${patterns}, listeners: "run", ${options} };`,
  );
  return cwd;
}

let database: ScratchDatabase;
beforeAll(async () => {
  database = await createDatabase(`CREATE TABLE visit (
    id int PRIMARY KEY, at timestamp NOT NULL, day date NOT NULL, "seenAs" varchar, ticket varchar)`);
});
afterAll(() => database.drop());

test("the command loads TypeScript files by pattern, and sees their @HideField", async () => {
  const { stdout, stderr } = await runCli(["schema"], { cwd: application("") });
  expect(stderr).toBe("");
  expect(stdout).toContain("seenAs: String");
  expect(stdout).not.toContain("ticket");
});

test.each([
  ["", 1, "2024-06-30 20:00:00", "2024-06-30", true],
  ['timestamps: "local"', 2, "2024-07-01 05:00:00", "2024-07-01", false],
])("in Tokyo with { %s }, a Date is stored in the zone that it says", async (options, id, at, day, warns) => {
  const server = await serveCli({
    cwd: application(options),
    databaseUrl: database.url,
    env: { TZ: "Asia/Tokyo" },
  });
  const { createVisit } = await server.ok(
    `mutation { createVisit(data: { id: ${id} }) { visit { at day seenAs } } }`,
  );
  await server.kill("SIGTERM");
  expect(createVisit.visit).toEqual({ at: at.replace(" ", "T"), day, seenAs: "2024-06-30T20:00:00.000Z" });
  expect(await database.column(`SELECT at FROM visit WHERE id = ${id}`)).toEqual([at]);
  expect((server.stdout + server.stderr).includes("Visit.at: its Date is in UTC")).toBe(warns);
});
