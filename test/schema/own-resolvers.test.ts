import { printSchema } from "graphql";
import {
  Arg,
  Authorized,
  buildSchema,
  Ctx,
  Field,
  FieldResolver,
  InputType,
  Int,
  Mutation,
  ObjectType,
  Query,
  registerEnumType,
  Resolver,
  Root,
} from "type-graphql";
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn, type Relation } from "typeorm";
import { ConfigurationError, type Context, RelataError, scalars } from "../../src";
import { startApp, useApp } from "../support/app";
import { fieldsOf, namesOf, schemaOf } from "./introspect";

const sql = `
  CREATE TYPE size AS ENUM ('s', 'l');
  CREATE TABLE shelf (id serial PRIMARY KEY, name text NOT NULL, note text, "builtAt" timestamptz);
  CREATE TABLE jar (id serial PRIMARY KEY, label text NOT NULL, size size NOT NULL, "shelfId" int REFERENCES shelf);
  INSERT INTO shelf (name, "builtAt") VALUES ('top', '2030-01-01 00:00:00.123456Z');
  INSERT INTO jar (label, size, "shelfId") VALUES ('salt', 's', 1), ('rice', 'l', 1);`;

enum Size {
  SMALL = "s",
  LARGE = "l",
}
registerEnumType(Size, { name: "Size" });

@ObjectType()
abstract class Noted {
  @Column("text", { nullable: true })
  @Field(() => String, { nullable: true })
  note!: string | null;
}

@Entity()
@ObjectType()
@InputType("ShelfDraft")
class Shelf extends Noted {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column("text")
  @Field({ description: "Where it hangs." })
  name!: string;

  @Column("timestamptz", { nullable: true })
  @Field(() => Date, { nullable: true, deprecationReason: "Nobody asks." })
  builtAt!: Date | null;

  @OneToMany(() => Jar, (jar) => jar.shelf)
  jars!: Relation<Jar>[];
}

@Entity()
@ObjectType()
class Jar {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column("text")
  @Field()
  label!: string;

  @Column("enum", { enum: Size, enumName: "size" })
  @Field(() => Size)
  size!: Size;

  @Column("int", { nullable: true })
  shelfId!: number | null;

  @ManyToOne(() => Shelf, (shelf) => shelf.jars)
  @Field(() => Shelf)
  shelf!: Relation<Shelf>;

  @Field(() => String)
  get shout() {
    return this.label.toUpperCase();
  }
}

const calls: string[] = [];

@Resolver(() => Shelf)
class ShelfResolver {
  @FieldResolver(() => Int)
  async countOf(@Root() shelf: Shelf, @Arg("size", () => Size) size: Size, @Ctx() { uow }: Context) {
    return (await uow.collection(shelf, "jars").load()).filter((jar) => jar.size === size).length;
  }

  @Query(() => Jar)
  loadedElsewhere() {
    return Object.assign(new Jar(), { id: 2, label: "rice", size: Size.LARGE, shelfId: 1 });
  }

  @Query(() => scalars.JSON)
  echo(@Arg("value", () => scalars.JSON) value: unknown) {
    return value;
  }

  @Mutation(() => Shelf)
  async stock(@Arg("draft", () => Shelf) draft: Shelf, @Ctx() { uow }: Context) {
    calls.push(draft.name);
    const shelf = await uow.create(Shelf, { name: draft.name });
    await uow.collection(shelf, "jars").append([{ label: "tea", size: Size.SMALL }]);
    return shelf;
  }

  @Mutation(() => Boolean, { nullable: true })
  refuse(): boolean {
    throw new RelataError("VETOED", "No.");
  }
}

const entities = [Shelf, Jar];

describe("a server with entity classes and resolvers", () => {
  const app = useApp({ sql, each: true, config: { entities, resolvers: [ShelfResolver] } });
  beforeEach(() => (calls.length = 0));

  test("getters and field resolvers join the generated fields, and share the user's enum", async () => {
    expect(
      await app.ok(
        "{ shelf(key: { id: 1 }) { builtAt countOf(size: LARGE) jars { nodes { shout size } } } }",
      ),
    ).toEqual({
      shelf: {
        builtAt: "2030-01-01T00:00:00.123456Z",
        countOf: 1,
        jars: {
          nodes: [
            { shout: "SALT", size: "SMALL" },
            { shout: "RICE", size: "LARGE" },
          ],
        },
      },
    });
  });

  test("a column's @Field gives its description and deprecation, and the model gives its type", async () => {
    const schema = await schemaOf(app);
    expect((schema.getType("Shelf") as any).getFields()).toMatchObject({
      name: { description: "Where it hangs." },
      builtAt: { deprecationReason: "Nobody asks." },
    });
    expect(fieldsOf(schema, "Jar")).toContain("shelf: Shelf");
    expect(namesOf(schema, "ShelfDraft")).toContain("name");
  });

  test("a mutation's rows are written before its result is read, in the same unit of work", async () => {
    const response = await app.send(`mutation {
      stock(draft: { name: "low" }) { id jars { nodes { id label } } }
      updateJar(key: { id: 3 }, data: { label: "mint" }) { changes { kind } } }`);
    expect(response).toEqual({
      data: {
        stock: { id: 2, jars: { nodes: [{ id: 3, label: "tea" }] } },
        updateJar: { changes: [{ kind: "UPDATE" }] },
      },
      extensions: { revision: "1" },
    });
    expect(await app.rows('SELECT label, "shelfId" FROM jar WHERE id = 3')).toEqual([["mint", "2"]]);
  });

  test("an object that was loaded some other way still has its generated fields", async () => {
    expect(await app.ok("{ loadedElsewhere { shout size shelf { name } } }")).toEqual({
      loadedElsewhere: { shout: "RICE", size: "LARGE", shelf: { name: "top" } },
    });
  });

  test("Relata's scalars serve the user's own fields", async () => {
    expect(await app.ok("{ echo(value: { a: [1] }) }")).toEqual({ echo: { a: [1] } });
  });

  test.each([
    ["a nullable root field", "refuse", "VETOED"],
    [
      "a nullable part of a payload",
      'updateShelf(key: { id: 1 }, data: { name: "x" }) { shelf { jars(first: -1) { nodes { id } } } }',
      "BAD_USER_INPUT",
    ],
  ])("an error in %s stops the later fields, and no field reports success", async (_, failing, code) => {
    const stock = (name: string) => `${name}: stock(draft: { name: "${name}" }) { id }`;
    for (let run = 0; run < 3; run++) {
      const { data, errors } = await app.send(`mutation { ${stock("early")} ${failing} ${stock("late")} }`);
      expect([data, errors.map((error: any) => error.extensions.code)]).toEqual([null, [code]]);
    }
    expect(calls).toEqual(["early", "early", "early"]);
    expect(await app.column("SELECT name FROM shelf")).toEqual(["top"]);
  });
});

describe("servers in one process", () => {
  async function schemaFor(config: object) {
    const app = await startApp({ sql, config });
    return schemaOf(app).finally(() => app.close());
  }

  test("the same classes serve several servers, each with its own rules and resolvers", async () => {
    const first = await schemaFor({ entities, resolvers: [ShelfResolver] });
    const rules = { Shelf: { name: "Rack", fields: { note: { hidden: true }, builtAt: { hidden: true } } } };
    const second = await schemaFor({ entities, rules, history: false });
    expect(namesOf(second, "Rack")).toEqual(["id", "name", "jars"]);
    expect(namesOf(second, "Mutation")).not.toContain("stock");
    expect(printSchema(await schemaFor({ entities, resolvers: [ShelfResolver] }))).toBe(printSchema(first));
  });

  test("a reflected server takes nothing from classes of the same names", async () => {
    expect(namesOf(await schemaFor({}), "Jar")).not.toContain("shout");
  });

  test("the application's own buildSchema gives the same before and after", async () => {
    const own = async () =>
      printSchema(await buildSchema({ resolvers: [ShelfResolver], authChecker: () => true }));
    const before = await own();
    expect(namesOf(await schemaFor({ entities }), "Shelf")).not.toContain("countOf");
    expect(await own()).toBe(before);
  });
});

describe("a reflected database", () => {
  @ObjectType("Jar")
  class JarRow {}

  @Resolver(() => JarRow)
  class JarResolver {
    @FieldResolver(() => String)
    async place(@Root() jar: JarRow, @Ctx() { uow }: Context) {
      return (await uow.reference(jar as Record<string, unknown>, "shelf").load())?.name;
    }

    @Query(() => JarRow)
    firstJar(@Ctx() { uow }: Context) {
      return uow.get("Jar", { id: 1 });
    }
  }

  const app = useApp({ sql, config: { resolvers: [JarResolver] } });

  test("an empty class with an entity's name lets resolvers return and extend that entity", async () => {
    expect(await app.ok("{ firstJar { label place shelf { id } } }")).toEqual({
      firstJar: { label: "salt", place: "top", shelf: { id: 1 } },
    });
  });
});

describe("set-ups that cannot work", () => {
  @Resolver(() => Shelf)
  class SameField {
    @FieldResolver(() => [String])
    jars() {
      return [];
    }
  }

  @Resolver()
  class SameMutation {
    @Mutation(() => Boolean)
    createJar() {
      return true;
    }
  }

  @ObjectType("JarPayload")
  class Twin {
    @Field()
    ok!: boolean;
  }

  @Resolver()
  class SameType {
    @Query(() => Twin)
    twin() {
      return { ok: true };
    }
  }

  @Resolver()
  class Guarded {
    @Authorized()
    @Query(() => Int)
    secret() {
      return 7;
    }
  }

  class Undecorated {}

  test.each([
    [SameField, /SameField\.jars defines the field Shelf\.jars, which is generated too/],
    [SameMutation, /SameMutation\.createJar defines Mutation\.createJar, which is generated too/],
    [SameType, /Two GraphQL types are named JarPayload/],
    [Guarded, /Guarded uses @Authorized, so set resolverOptions\.authChecker/],
    [Undecorated, /Undecorated is listed in resolvers, but has no @Resolver/],
  ])("%p stops the start with a message that gives the remedy", async (resolver, message) => {
    const error = await startApp({ sql, config: { entities, resolvers: [resolver] } }).catch(
      (error) => error,
    );
    expect(error).toBeInstanceOf(ConfigurationError);
    expect(error.message).toMatch(message);
  });

  test("hiding a generated field frees its name, and an authChecker is honoured", async () => {
    const config = {
      entities,
      resolvers: [SameField, Guarded],
      rules: { Shelf: { relations: { jars: { hidden: true } } } },
      resolverOptions: { authChecker: () => true },
    };
    const app = await startApp({ sql, config });
    expect(await app.ok("{ secret shelf(key: { id: 1 }) { jars } }").finally(() => app.close())).toEqual({
      secret: 7,
      shelf: { jars: [] },
    });
  });
});
