import { Column, Entity, PrimaryGeneratedColumn } from "typeorm";
import { useApp } from "../support/app";

enum Level {
  Low = 1,
  High = 2,
}

const cents = {
  from: (stored: number | null) => (stored === null ? null : stored / 100),
  to: (value: number | null) => (value === null ? null : Math.round(value * 100)),
};
const epoch = {
  from: (stored: string | null) => (stored === null ? null : new Date(Number(stored))),
  to(value: Date | null) {
    if (value && value.getTime() < 0) throw new Error("Too early.");
    return value && value.getTime();
  },
};

@Entity()
class Parcel {
  @PrimaryGeneratedColumn() id!: number;
  @Column("int", { nullable: true, transformer: cents }) price!: number;
  @Column("bigint", { nullable: true, transformer: epoch }) due!: Date;
  @Column("simple-array", { nullable: true }) marks!: string[];
  @Column("simple-json", { nullable: true }) facts!: object;
  @Column("enum", { enum: Level, nullable: true }) level!: Level;
  @Column("timestamptz", { nullable: true }) sent!: Date;
  @Column("timestamp", { nullable: true }) wall!: Date;
  @Column("bytea", { nullable: true }) seal!: Buffer;
}

const seen: object[] = [];
const app = useApp({
  sql: `CREATE TYPE parcel_level_enum AS ENUM ('1', '2');
    CREATE TABLE parcel (
      id serial PRIMARY KEY, price int, due bigint, marks text, facts text, level parcel_level_enum,
      sent timestamptz, wall timestamp, seal bytea
    );
    INSERT INTO parcel VALUES
      (10, 1250, 1000, 'a,b', '{"n":1}', '2', '2020-01-01 00:00:00.123456+00', '2020-06-01 12:00', '\\x01'),
      (11, NULL, NULL, NULL, NULL, NULL, 'infinity', NULL, NULL);`,
  config: {
    entities: [Parcel],
    rules: { Parcel: { beforeUpdate: ({ row }: any) => void seen.push({ ...row }) } },
  },
});

test("clients see a transformer's output, and exact times", async () => {
  expect(
    (await app.ok("{ parcels(where: {id: {gte: 10}}) { nodes { price due marks facts sent wall seal } } }"))
      .parcels.nodes,
  ).toEqual([
    {
      price: 12.5,
      due: "1970-01-01T00:00:01Z",
      marks: ["a", "b"],
      facts: { n: 1 },
      sent: "2020-01-01T00:00:00.123456Z",
      wall: "2020-06-01T12:00:00",
      seal: "AQ==",
    },
    { price: null, due: null, marks: null, facts: null, sent: "infinity", wall: null, seal: null },
  ]);
});

test("inputs and filters go through the transformer", async () => {
  const data = 'price: 0.07, due: "1970-01-01T00:00:02Z", marks: ["x", "y"], facts: [true]';
  await app.ok(`mutation { createParcel(data: {${data}}) { __typename } }`);
  expect(await app.rows("SELECT price, due, marks, facts FROM parcel WHERE id = 1")).toEqual([
    ["7", "2000", "x,y", "[true]"],
  ]);
  expect(
    await app.ok(
      '{ parcels(where: {price: {lt: 0.5}, due: {gt: "1970-01-01T00:00:01Z"}}) { nodes { id } } }',
    ),
  ).toEqual({
    parcels: { nodes: [{ id: 1 }] },
  });
});

test("a value that a transformer refuses is the client's error", async () => {
  const error = await app.fails(
    "BAD_USER_INPUT",
    'mutation { createParcel(data: {due: "1960-01-01T00:00:00Z"}) { __typename } }',
  );
  expect(error.message).toBe("Parcel.due has a value that its transformer refuses.");
});

test("a hook sees what TypeORM would give, and untouched times keep their microseconds", async () => {
  await app.ok('mutation { updateParcel(key: {id: 10}, data: {marks: ["a", "b", "c"]}) { __typename } }');
  expect(seen).toMatchObject([
    {
      price: 12.5,
      due: new Date(1000),
      level: Level.High,
      sent: new Date("2020-01-01T00:00:00.123Z"),
      wall: new Date("2020-06-01T12:00:00Z"),
      seal: Buffer.from([1]),
    },
  ]);
  expect(await app.column("SELECT sent FROM parcel WHERE id = 10")).toEqual([
    "2020-01-01 00:00:00.123456+00",
  ]);
});
