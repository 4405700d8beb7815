import {
  ChildEntity,
  Column,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  TableInheritance,
} from "typeorm";
import { useApp } from "../support/app";

@Entity()
class Yard {
  @PrimaryColumn("int") id!: number;
  @OneToMany(() => Animal, (animal) => animal.yard) animals!: object[];
}

@Entity()
@TableInheritance({ column: { type: "text", name: "type" } })
class Animal {
  @PrimaryColumn("int") id!: number;
  @ManyToOne(() => Yard, (yard) => yard.animals as any) @JoinColumn({ name: "yard_id" }) yard!: object;
}

@ChildEntity("hen")
class Hen extends Animal {
  @Column("int") eggs!: number;
}

@ChildEntity("goat")
class Goat extends Animal {}

const app = useApp({
  sql: `CREATE TABLE yard (id int PRIMARY KEY);
    CREATE TABLE animal (id int PRIMARY KEY, type text NOT NULL, yard_id int REFERENCES yard, eggs int);
    INSERT INTO yard VALUES (1), (2);
    INSERT INTO animal VALUES (1, 'goat', 1, NULL), (2, 'hen', 1, 3), (3, 'hen', 2, 1), (4, 'goat', 1, NULL);`,
  config: {
    entities: [Yard, Animal, Hen, Goat],
    rules: { Yard: { views: { hens: { relation: "animals", where: { type: { eq: "Hen" } } } } } },
  },
});

test("a collection of mixed subtypes is filtered by subtype, directly or through a view", async () => {
  expect(
    await app.ok(`{
      yard(key: {id: 1}) {
        animals(where: {type: {eq: Goat}}) { nodes { __typename id } }
        hens { nodes { ... on Hen { eggs } } }
      }
      yards(where: {animals: {every: {type: {in: [Hen]}}}}) { nodes { id } }
    }`),
  ).toEqual({
    yard: {
      animals: {
        nodes: [
          { __typename: "Goat", id: 1 },
          { __typename: "Goat", id: 4 },
        ],
      },
      hens: { nodes: [{ eggs: 3 }] },
    },
    yards: { nodes: [{ id: 2 }] },
  });
});

test("paging by a column of one subtype passes through the rows of the others", async () => {
  const query = `query($after: String) {
    animals(first: 2, after: $after, orderBy: {eggs: ASC}) { nodes { id } pageInfo { endCursor } }
  }`;
  const first = (await app.ok(query)).animals;
  const second = (await app.ok(query, { after: first.pageInfo.endCursor })).animals;
  expect([...first.nodes, ...second.nodes]).toEqual([{ id: 3 }, { id: 2 }, { id: 1 }, { id: 4 }]);
});
