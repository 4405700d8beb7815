import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from "typeorm";
import { buildModel } from "../../../src/model/build-model";
import { sdlOf } from "../../model/support";
import { useAdopted, withAdopted } from "./support";

const through = (type: any, to: (value: any) => unknown, from: (stored: any) => unknown, more = {}) =>
  Column({
    type,
    nullable: true,
    transformer: { to: (v) => v && to(v), from: (v) => v && from(v) },
    ...more,
  });

class Money {
  constructor(readonly cents: number) {}
  inCents() {
    return this.cents;
  }
}

class Exact {
  constructor(readonly text: string) {}
  toString() {
    return this.text;
  }
}

const seal = (text: string) => `sealed:${text.concat()}`;
function unseal(text: string) {
  if (!text.startsWith("sealed:")) throw new Error("It is not sealed.");
  return text.slice("sealed:".length);
}

describe("transformers that give objects", () => {
  @Entity()
  class Shape {
    @PrimaryGeneratedColumn() id!: number;
    @through(
      "varchar",
      ({ w, h }) => `${w}x${h}`,
      (text) => ({ w: +text.split("x")[0], h: +text.split("x")[1] }),
    )
    size!: { w: number; h: number };
    @through(
      "varchar",
      (stops) => stops.map(({ name }: any) => name),
      (names) => names.map((name: string) => ({ name })),
      { array: true },
    )
    stops!: { name: string }[];
    @through("int", (money) => money.inCents(), (cents) => new Money(cents)) price!: Money;
    @through("text", (tags) => [...tags.values()].join(), (text) => new Set(text.split(",")))
    tags!: Set<string>;
    @through("text", (value) => seal(JSON.stringify(value)), (text) => JSON.parse(unseal(text)))
    secrets!: object;
    @through("text", seal, unseal) remark!: object | string;
    @through("numeric", String, (text) => new Exact(text)) weight!: Exact;
    @through("date", (day) => day.toISOString(), (text) => new Date(text)) day!: Date;
    @through("timestamp", (at) => at.toISOString(), (at) => at) at!: Date;
    @through("text", (value) => seal(value.x.y.trim()), (text) => ({ x: unseal(text) })) opaque!: object;
    @through("text", ({ low }) => `from ${low}`, (text) => ({ low: Number(/^from (\d+)$/.exec(text)![1]) }))
    range!: { low: number };
  }
  const app = useAdopted({ entities: [Shape] });

  test("they are JSON, while those that give text keep their column's scalar", async () => {
    const sdl = sdlOf(await buildModel({ entities: [Shape] }));
    for (const name of ["size", "stops", "price", "tags", "secrets", "range"]) {
      expect(sdl).toContain(` ${name}: JSON\n`);
    }
    expect(sdl).toContain(" remark: String\n");
    expect(sdl).toContain(" weight: Decimal\n");
  });

  test("values go in and out, and TypeORM reads the same", async () => {
    const data = {
      size: { w: 3, h: 4 },
      stops: [{ name: "a" }, { name: "b" }],
      price: { cents: 250 },
      tags: ["x", "y"],
      secrets: { pin: 1 },
      remark: "r",
      weight: "1.5",
      day: "2024-02-29T00:00:00Z",
    };
    const { createShape } = await app.ok(
      `mutation ($data: ShapeCreate!) { createShape(data: $data) { shape { ${Object.keys(data)} } } }`,
      { data: { ...data, at: "2024-02-29T10:00:00Z" } },
    );
    expect(createShape.shape).toEqual(data);
    expect(await app.rows("SELECT size, stops, price, tags, secrets, day, at FROM shape")).toEqual([
      ["3x4", "{a,b}", "250", "x,y", 'sealed:{"pin":1}', "2024-02-29", "2024-02-29 10:00:00"],
    ]);
    expect(await app.typeorm.manager.find(Shape)).toMatchObject([{ size: data.size, price: new Money(250) }]);
  });

  test("an object that could not be foreseen is an error with a remedy, and never [object Object]", async () => {
    await app.run("INSERT INTO shape (id, opaque) VALUES (50, 'sealed:1')");
    const { errors } = await app.send("{ shape(key: { id: 50 }) { opaque } }");
    expect(errors[0].message).toMatch(/Shape\.opaque gives an object.*@Field\(\(\) => scalars\.JSON\)/);
  });
});

describe("what a create leaves out", () => {
  const asking = (to: (value: any) => unknown, more = {}) =>
    Column({ type: "varchar", nullable: true, transformer: { to, from: (value) => value }, ...more });

  @Entity()
  class Wearer {
    @PrimaryGeneratedColumn() id!: number;
  }
  @Entity()
  class Badge {
    @PrimaryGeneratedColumn() id!: number;
    @Column() state: string = "draft";
    @asking((kind) => kind ?? "plain") kind!: string;
    @asking((same) => same, { default: "default" }) passed!: string;
    @asking((text) => text.trim(), { default: "default" }) unready!: string;
    @asking((text) => text ?? null, { default: "default", nullable: false }) required!: string;
    @ManyToMany(() => Wearer) @JoinTable({ name: "award" }) wearers!: Wearer[];
  }
  @Entity()
  class Award {
    @PrimaryColumn() badgeId!: number;
    @PrimaryColumn() wearerId!: number;
    @Column() grade: string = "bronze";
    @ManyToOne(() => Badge) badge!: Badge;
    @ManyToOne(() => Wearer) wearer!: Wearer;
  }
  const sql = `DROP TABLE IF EXISTS award; CREATE TABLE award ("badgeId" int REFERENCES badge, "wearerId" int REFERENCES wearer,
    grade varchar NOT NULL, PRIMARY KEY ("badgeId", "wearerId"))`;

  test("comes from the initialiser, the transformer or the default, and null stays null", () =>
    withAdopted(
      { entities: [Wearer, Badge, Award] },
      async (app) => {
        await app.ok(`mutation {
          bare: createBadge(data: { wearers: [{ create: {} }] }) { __typename }
          given: createBadge(data: { state: "live", kind: "gold", passed: null }) { __typename } }`);
        expect(
          await app.rows("SELECT state, kind, passed, unready, required FROM badge ORDER BY id"),
        ).toEqual([
          ["draft", "plain", "default", "default", "default"],
          ["live", "gold", null, "default", "default"],
        ]);
        expect(await app.column("SELECT grade FROM award")).toEqual(["bronze"]);
      },
      sql,
    ));
});

test("names over 63 bytes are cut as PostgreSQL cuts them", () => {
  @Entity("é".repeat(40))
  class Long {
    @PrimaryGeneratedColumn() id!: number;
    @Column({ name: "c".repeat(70) }) text!: string;
    @ManyToMany(() => Long)
    @JoinTable({ name: "j".repeat(70), joinColumn: { name: "a" }, inverseJoinColumn: { name: "b" } })
    likes!: Long[];
  }
  return withAdopted({ entities: [Long] }, async (app) => {
    const { createLong } =
      await app.ok(`mutation { createLong(data: { text: "a", likes: [{ create: { text: "b" } }] }) {
      long { likes { nodes { text } } } } }`);
    expect(createLong.long.likes.nodes).toEqual([{ text: "b" }]);
    expect(await app.typeorm.manager.count(Long)).toBe(2);
  });
});
