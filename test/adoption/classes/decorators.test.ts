import { NestFactory } from "@nestjs/core";
import {
  Field,
  GraphQLSchemaBuilderModule,
  GraphQLSchemaFactory,
  HideField,
  ObjectType,
  Query,
  Resolver,
} from "@nestjs/graphql";
import { Exclude, Expose, Transform } from "class-transformer";
import { IsEmail, IsOptional, Length, MinLength, validate, ValidateNested } from "class-validator";
import {
  BeforeInsert,
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
  RelationId,
  VirtualColumn,
} from "typeorm";
import { buildModel, type ModelOptions } from "../../../src/model/build-model";
import { unheededWarning } from "../../../src/model/typeorm/unheeded";
import { entityOf, fieldsOf, relationsOf } from "../../model/support";
import { revertLast, useAdopted, withAdopted } from "./support";

async function read(name: string, options: ModelOptions) {
  const model = await buildModel(options);
  return { model, fields: Object.values(fieldsOf(model, name)).sort(), warning: unheededWarning(model) };
}

describe("NestJS's decorators", () => {
  @ObjectType({ isAbstract: true })
  class Base {
    @Field() @PrimaryGeneratedColumn() id!: number;
    @HideField() @Column({ default: "" }) salt!: string;
  }
  @Entity()
  @ObjectType("Person")
  class Account extends Base {
    @Field({ name: "mail" }) @Column() email!: string;
    @HideField() @Column({ default: "" }) passwordHash!: string;
    @Column({ default: "" }) resetToken!: string;
    @Field({ middleware: [(_, next) => next()] }) @Column({ default: 0 }) salary!: number;
    @HideField() @ManyToOne(() => Account) sponsor!: Relation<Account>;
    @Field(() => String) get initials() {
      return this.email[0];
    }
  }
  const entities = [Account];

  test("@HideField hides, and a column with no @Field is served with a warning", async () => {
    const { model, fields, warning } = await read("Account", { entities });
    expect(fields).toEqual(["email", "id", "resetToken", "salary"]);
    expect(relationsOf(model, "Account")).toEqual({});
    expect(warning).toContain(". Account.resetToken: it has no NestJS @Field, but it is served");
    expect(warning).toContain("Account.email, Account: its NestJS name is not used");
    expect(warning).toContain("Account.salary: its NestJS middleware does not run");
    expect(warning).toContain("Account.initials: a NestJS @Field that is no column");
  });

  test("a hidden column can be neither read nor written", () =>
    withAdopted({ entities }, async (app) => {
      for (const text of [
        "{ accounts { nodes { passwordHash } } }",
        `mutation { createAccount(data: { email: "a", passwordHash: "h" }) { __typename } }`,
      ]) {
        expect((await app.send(text)).errors[0].message).toContain("passwordHash");
      }
    }));

  test("on request, @Field decides what is served and under which name", async () => {
    const { model, fields, warning } = await read("Account", { entities, decorators: { nestFields: true } });
    expect([entityOf(model, "Account").name, fields]).toEqual(["Person", ["id", "mail", "salary"]]);
    expect(warning).not.toMatch(/resetToken|name is not used/);
  });

  test("false ends the warnings, and a rule has the last word", async () => {
    const rules = { Account: { fields: { salt: { hidden: false } } } };
    const { fields, warning } = await read("Account", { entities, rules, decorators: { nestFields: false } });
    expect([fields, warning]).toEqual([["email", "id", "resetToken", "salary", "salt"], undefined]);
  });

  test("NestJS builds its own schema afterwards as it would have", async () => {
    @Resolver()
    class Accounts {
      @Query(() => Account) me() {}
    }
    await buildModel({ entities });
    const nest = await NestFactory.createApplicationContext(GraphQLSchemaBuilderModule, { logger: false });
    const schema = await nest.get(GraphQLSchemaFactory).create([Accounts]);
    await nest.close();
    const fields = Object.keys((schema.getType("Person") as any).getFields());
    expect(fields).toEqual(["id", "mail", "salary", "initials"]);
  });

  test("the record that @HideField leaves from version 14 on hides too", async () => {
    @Entity()
    class Recorded {
      @PrimaryGeneratedColumn() id!: number;
      @Reflect.metadata("graphql:hide_field", true) @Column() secret!: string;
    }
    expect((await read("Recorded", { entities: [Recorded] })).fields).toEqual(["id"]);
  });

  test("under the compiler plugin, what it lists is served and the rest is hidden", async () => {
    @Entity()
    @ObjectType()
    class Compiled {
      @PrimaryGeneratedColumn() id!: number;
      @Column() title!: string;
      @Column() secret!: string;
      static _GRAPHQL_METADATA_FACTORY() {
        return { id: { type: () => Number }, title: { type: () => String } };
      }
    }
    expect(await read("Compiled", { entities: [Compiled] })).toMatchObject({
      fields: ["id", "title"],
      warning: undefined,
    });
  });
});

describe("class-transformer's decorators", () => {
  @Entity()
  class Login {
    @PrimaryGeneratedColumn() id!: number;
    @Exclude() @Column({ default: "" }) token!: string;
    @Exclude({ toPlainOnly: true }) @Column({ default: "" }) password!: string;
    @Exclude({ toClassOnly: true }) @Column({ default: "user" }) role!: string;
    @Expose({ groups: ["admin"] }) @Column({ default: "" }) address!: string;
    @Exclude() @Column({ select: false, default: "" }) hiddenAnyway!: string;
    @Transform(({ value }) => value.trim()) @Column({ default: "" }) name!: string;
  }
  @Entity()
  @Exclude()
  class Closed {
    @PrimaryGeneratedColumn() id!: number;
    @Expose() @Column() shown!: string;
    @Column() unlisted!: string;
  }
  const entities = [Login, Closed];

  test("they change nothing unasked, and the warning names what is served in spite of them", async () => {
    const { fields, warning } = await read("Login", { entities });
    expect(fields).toEqual(["address", "id", "name", "password", "role", "token"]);
    expect(warning).toContain(
      "Closed.id, Closed.unlisted, Login.token, Login.password, Login.address: class-transformer leaves it out",
    );
    expect(warning).toContain("Login.name: class-transformer's @Transform");
    expect((await read("Login", { entities, decorators: { exclude: false } })).warning).toBeUndefined();
  });

  test("on request, what they keep from output is not read, and what they keep from input not written", async () => {
    const { model, fields } = await read("Login", { entities, decorators: { exclude: true } });
    expect(fields).toEqual(["id", "name", "role"]);
    expect(
      entityOf(model, "Login").columns.flatMap(({ name, writeOnly }) => (writeOnly ? name : [])),
    ).toEqual(["password"]);
    expect(entityOf(model, "Login").columns.find(({ name }) => name === "role")).toMatchObject({
      readOnly: true,
    });
    expect(Object.values(fieldsOf(model, "Closed"))).toEqual(["id", "shown"]);
  });
});

describe("class-validator's rules", () => {
  class Place {
    @Column({ nullable: true }) @IsOptional() @Length(4, 4) zip!: string;
  }
  @Entity()
  class Guest {
    @PrimaryGeneratedColumn() id!: number;
    @Column() @IsEmail() email!: string;
    @Column() @Length(3, 5) password!: string;
    @Column({ default: "friend" }) @MinLength(2) title!: string;
    @Column(() => Place) @ValidateNested() home!: Place;
    @ManyToOne(() => Guest, (guest) => guest.invited) host!: Relation<Guest>;
    @OneToMany(() => Guest, (guest) => guest.host) invited!: Guest[];
    @BeforeInsert() hash() {
      this.password = `hash(${this.password})`;
    }
  }
  const entities = [Guest];
  const app = useAdopted(
    { entities, listeners: "run", decorators: { validate } },
    "INSERT INTO guest (id, email, password) VALUES (100, 'from before the rule', 'hash(old)')",
  );
  const create = (data: string) => `mutation { createGuest(data: { ${data} }) { guest { password title } } }`;
  const valid = 'email: "a@example.com", password: "abc"';

  test("they judge what was given, before a listener changes it or a default fills it", async () => {
    expect((await app.ok(create(valid))).createGuest.guest).toEqual({
      password: "hash(abc)",
      title: "friend",
    });
    expect(app.warnings).toEqual([]);
  });

  test("a broken rule is bad input that names each field, in an embedded class and a nested row too", async () => {
    const { message } = await app.fails(
      "BAD_USER_INPUT",
      create('email: "a", password: "abc", homeZip: "1"'),
    );
    expect(message).toMatch(
      /^Guest\.email is not valid: email must be an email\. Guest\.homeZip is not valid: zip must/,
    );
    await app.fails(
      "BAD_USER_INPUT",
      create(`${valid}, invited: [{ create: { email: "b", password: "abc" } }]`),
    );
  });

  test("an update is judged by what it changes, and a revert not at all", async () => {
    const update = (data: string) =>
      `mutation { updateGuest(key: { id: 100 }, data: { ${data} }) { __typename } }`;
    await app.ok(update('title: "Dr"'));
    await app.fails("BAD_USER_INPUT", update('title: "X"'));
    await app.ok(update('email: "new@example.com"'));
    await revertLast(app);
    expect(await app.column("SELECT email FROM guest WHERE id = 100")).toEqual(["from before the rule"]);
  });

  test("unasked, they are warned of", async () => {
    const { warning } = await read("Guest", { entities, listeners: "ignore" });
    expect(warning).toContain(
      "Guest.email, Guest.password, Guest.title, Guest.homeZip: class-validator's rules are not",
    );
    const declined = await read("Guest", { entities, listeners: "ignore", decorators: { validate: false } });
    expect(declined.warning).toBeUndefined();
  });
});

test("TypeORM's own options that have no effect are warned of, unless a rule does their job", async () => {
  @Entity({ orderBy: { id: "DESC" } })
  class Crate {
    @PrimaryGeneratedColumn() id!: number;
    @VirtualColumn({ query: () => "SELECT 1" }) weight!: number;
    @OneToMany(() => Bottle, (bottle) => bottle.crate, { cascade: true }) bottles!: Bottle[];
    @RelationId((crate: Crate) => crate.bottles) bottleIds!: number[];
  }
  @Entity()
  class Bottle {
    @PrimaryGeneratedColumn() id!: number;
    @ManyToOne(() => Crate, (crate) => crate.bottles) crate!: Crate;
    @RelationId((bottle: Bottle) => bottle.crate) crateId!: number;
  }
  const subjects = async (rules = {}) =>
    (await buildModel({ entities: [Crate, Bottle], rules })).notes.flatMap((note) =>
      note.unheeded ? note.subject : [],
    );
  expect(await subjects()).toEqual(["Crate.weight", "Crate.bottles", "Crate.bottleIds", "Crate"]);
  expect(await subjects({ Crate: { relations: { bottles: { orphans: "delete" } } } })).not.toContain(
    "Crate.bottles",
  );
});
