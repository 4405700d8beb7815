import { Column, Entity, PrimaryGeneratedColumn } from "typeorm";
import { EntityRule, FieldRule } from "../../src";
import { startApp, useApp } from "../support/app";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";
import { fieldsOf, mutation, warningsAtStart } from "./support";

@Entity("club")
class Club {
  @PrimaryGeneratedColumn() id!: number;
  @Column("text", { nullable: true }) name!: string | null;
  @Column("text", { nullable: true }) notes!: string | null;
  @Column("text") @FieldRule({ default: () => "new", onUpdate: () => "edited" }) state!: string;
}

@Entity("fan")
class Fan {
  @PrimaryGeneratedColumn() id!: number;
  @Column("text", { select: false }) @FieldRule({ writeOnly: true }) password!: string;
}

@Entity("club_fan")
@EntityRule<ClubFan>({
  foreignKeys: {
    club: { fields: ["clubId"], references: "Club" },
    fan: { fields: ["fanId"], references: "Fan" },
  },
  junction: ["club", "fan"],
})
class ClubFan {
  @PrimaryGeneratedColumn() id!: number;
  @Column("int", { name: "club_id" }) clubId!: number;
  @Column("int", { name: "fan_id" }) fanId!: number;
}

const sql = `CREATE TABLE club (id serial PRIMARY KEY, name text, notes text, state text NOT NULL);
  CREATE TABLE fan (id serial PRIMARY KEY, password text NOT NULL);
  CREATE TABLE club_fan (id serial PRIMARY KEY, club_id int NOT NULL, fan_id int NOT NULL);`;
const entities = [Club, Fan, ClubFan];

describe("the rules as decorators", () => {
  const app = useApp({ sql, config: { entities, rules: { "*": { fields: { notes: { hidden: true } } } } } });

  test("work as in the configuration, over the rules for every entity", async () => {
    await app.ok(mutation(`createClub(data: {fans: [{create: {password: "p"}}]})`));
    expect(await app.rows("SELECT state, password, fan_id FROM club, fan, club_fan")).toEqual([
      ["new", "p", "1"],
    ]);
    await app.ok(mutation(`updateClub(key: {id: 1}, data: {name: "n"})`));
    expect(await app.column("SELECT state FROM club")).toEqual(["edited"]);
    await app.fails("NOT_FOUND", mutation("appendClubFans(key: {id: 1}, items: [{connect: {id: 9}}])"));
    expect(await fieldsOf(app, "Club")).toEqual(["id", "name", "state", "clubFans", "fans"]);
    expect(await fieldsOf(app, "Fan")).toEqual(["id", "clubFans", "clubs"]);
  });

  test("a hidden column that is required is pointed out at the start", async () => {
    const rules = { Fan: { fields: { password: { hidden: true } } } };
    expect(await warningsAtStart(sql, { entities, rules })).toEqual([
      expect.stringMatching(/^Fan.password: a value is required.*default rule/),
    ]);
  });
});

describe("a rule that cannot work stops the start", () => {
  let database: ScratchDatabase;
  beforeAll(async () => (database = await createDatabase(`${sql} CREATE TABLE log (line text, data json)`)));
  afterAll(() => database.drop());
  const club = { fields: ["clubId"], references: "Club" };
  const withKey = (rule: object, name = "club") => ({
    ClubFan: { foreignKeys: { [name]: { ...club, ...rule } } },
  });

  test.each([
    [withKey({ references: "Clubs" }), /references "Clubs".*Did you mean "Club"/],
    [withKey({ fields: ["clubid"] }), /Did you mean "clubId"/],
    [withKey({ fields: ["clubId", "fanId"] }), /one field for each of Club.id/],
    [withKey({ references: "Log" }), /must refer to a key of Log/],
    [withKey({ feilds: [] }), /rules.ClubFan.foreignKeys.club has no option "feilds"/],
    [withKey({ when: { fanId: "Post" } }), /cannot write "Post" to ClubFan.fanId/],
    [withKey({ inverse: "state" }), /relation "state", because state is taken by a column/],
    [withKey({ across: "fans" }), /no end of a junction/],
    [withKey({}, "not a name"), /not a valid GraphQL name/],
    [{ Log: { foreignKeys: { club: { ...club, fields: ["line"] } } } }, /cannot compare Log.line \(text\)/],
    [{ ClubFan: { foreignKeys: { club, team: club } } }, /says the same as ClubFan.club/],
    [{ ClubFan: { foreignKeys: { club }, junction: ["club", "fan"] } }, /"fan", which is not a to-one/],
    [{ ClubFan: { junction: ["club"] } }, /must name two to-ones/],
    [{ Log: { key: ["data"] } }, /cannot be compared/],
    [{ Club: { fields: { state: { default: "new" } } } }, /state.default must be a function/],
    [{ Club: { fields: { id: { onUpdate: () => 1 } } } }, /identifies the row/],
    [{ Club: { fields: { id: { writeOnly: true } } } }, /identifies the row/],
    [{ Club: { fields: { state: { utc: true } } } }, /because it is text/],
    [{ "*": { name: "Thing" } }, /cannot hold for every entity/],
    [
      {
        Club: { fields: { state: { writeOnly: true } } },
        ClubFan: { foreignKeys: { club }, proxies: { state: { relation: "club", field: "state" } } },
      },
      /would show Club.state, which is write-only/,
    ],
  ])("%j", (rules, message) => expect(startApp({ database, config: { rules } })).rejects.toThrow(message));
});
