import {
  Authorized,
  createUnionType,
  Ctx,
  Field,
  FieldResolver,
  Int,
  InterfaceType,
  ObjectType,
  Query,
  Resolver,
  Root,
} from "type-graphql";
import { ChildEntity, Column, Entity, PrimaryGeneratedColumn, TableInheritance } from "typeorm";
import type { Context } from "../../src";
import { startApp, useApp } from "../support/app";
import { namesOf, schemaOf } from "./introspect";

const sql = `
  CREATE TABLE pet (id serial PRIMARY KEY, type text NOT NULL, name text NOT NULL, lives int, chip text);
  CREATE TABLE vet (id serial PRIMARY KEY, name text NOT NULL, "addressCity" text NOT NULL);
  INSERT INTO pet (type, name, lives, chip) VALUES ('cat', 'first', 9, 'c1'), ('dog', 'second', NULL, 'c2');
  INSERT INTO vet (name, "addressCity") VALUES ('surgery', 'town');`;

@InterfaceType()
abstract class Named {
  @Field()
  name!: string;
}

@Entity()
@TableInheritance({ column: { name: "type", type: "text" } })
@ObjectType()
class Pet {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column("text")
  @Field()
  name!: string;

  @Column("text", { nullable: true })
  @Field(() => String, { nullable: true })
  chip!: string | null;

  @Field(() => String)
  get greeting() {
    return `hello ${this.name}`;
  }
}

@ChildEntity("cat")
@ObjectType()
class Cat extends Pet {
  @Column("int")
  @Field(() => Int)
  lives!: number;

  @Field(() => Int)
  get spare() {
    return this.lives - 1;
  }
}

@ChildEntity("dog")
class Dog extends Pet {}

@ObjectType()
class Address {
  @Column("text")
  @Field()
  city!: string;
}

@Entity()
@ObjectType({ implements: Named })
class Vet {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column("text")
  @Field()
  name!: string;

  @Column(() => Address)
  @Field(() => Address)
  address!: Address;
}

const Found = createUnionType({ name: "Found", types: () => [Cat, Vet] as const });

@Resolver(() => Pet)
class PetResolver {
  @FieldResolver(() => Int)
  nameLength(@Root() pet: Pet) {
    return pet.name.length;
  }

  @Query(() => [Found])
  async search(@Ctx() { uow }: Context) {
    return [await uow.get(Cat, { id: 1 }), await uow.get(Vet, { id: 1 })];
  }

  @Query(() => Named)
  named(@Ctx() { uow }: Context) {
    return uow.get(Vet, { id: 1 });
  }
}

const rules = { Pet: { fields: { chip: { hidden: true } } } };
const app = useApp({ sql, config: { entities: [Pet, Cat, Dog, Vet], resolvers: [PetResolver], rules } });

test("fields added to the root of a hierarchy reach every subtype, and a subtype keeps its own", async () => {
  expect(await app.ok("{ pets { nodes { __typename greeting nameLength ... on Cat { spare } } } }")).toEqual({
    pets: {
      nodes: [
        { __typename: "Cat", greeting: "hello first", nameLength: 5, spare: 8 },
        { __typename: "Dog", greeting: "hello second", nameLength: 6 },
      ],
    },
  });
});

test("a hidden column does not come back through an inherited @Field", async () => {
  const schema = await schemaOf(app);
  expect(["Pet", "Cat", "Dog"].flatMap((type) => namesOf(schema, type))).not.toContain("chip");
});

test("entities can be members of the user's unions, and implement the user's interfaces", async () => {
  const query =
    "{ search { ... on Cat { lives } ... on Vet { _revision } } named { name ... on Vet { id } } }";
  for (let run = 0; run < 2; run++) {
    expect(await app.ok(query)).toEqual({
      search: [{ lives: 9 }, { _revision: "0" }],
      named: { name: "surgery", id: 1 },
    });
  }
});

test("an embedded object's @Field is served beside its flat columns", async () => {
  expect(await app.ok("{ vet(key: { id: 1 }) { addressCity address { city } } }")).toEqual({
    vet: { addressCity: "town", address: { city: "town" } },
  });
});

test("@Authorized on a column stops the start, since it would guard nothing", async () => {
  @Entity("vet")
  @ObjectType()
  class Clinic {
    @PrimaryGeneratedColumn()
    id!: number;

    @Column("text")
    @Authorized()
    @Field()
    name!: string;
  }
  const config = { entities: [Clinic], resolverOptions: { authChecker: () => false } };
  await expect(startApp({ sql, config })).rejects.toThrow(
    /Clinic\.name is under @Authorized.*Use an access rule/,
  );
});
