import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn } from "typeorm";
import { startApp } from "../support/app";

@Entity("team")
class Team {
  @PrimaryColumn("int") id!: number;
}

@Entity("ticket")
class Ticket {
  @PrimaryColumn("int") id!: number;
  @Column("int", { name: "team_id", nullable: true }) teamId!: number;
  @ManyToOne(() => Team) @JoinColumn({ name: "team_id" }) team!: object;
}

test("ON DELETE SET DEFAULT sets the table's default, which the class does not declare", async () => {
  const app = await startApp({
    sql: `CREATE TABLE team (id int PRIMARY KEY);
      CREATE TABLE ticket (id int PRIMARY KEY, team_id int DEFAULT 1 REFERENCES team ON DELETE SET DEFAULT);
      INSERT INTO team VALUES (1), (2);
      INSERT INTO ticket VALUES (1, 2)`,
    config: { entities: [Team, Ticket] },
  });
  try {
    await app.ok("mutation { deleteTeam(key: {id: 2}) { __typename } }");
    expect(await app.column("SELECT team_id FROM ticket")).toEqual(["1"]);
  } finally {
    await app.close();
  }
});
