import {
  BaseEntity,
  ChildEntity,
  Column,
  DefaultNamingStrategy,
  Entity,
  EntitySchema,
  JoinColumn,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  TableInheritance,
} from "typeorm";
import { EntityRule, RelationRule } from "../../src/api/decorators";
import { buildModel } from "../../src/model/build-model";
import { relationNamed } from "../../src/model/lookups";
import { startApp } from "../support/app";
import type { ScratchDatabase } from "../support/scratch-database";
import { Order, shop, synchronized } from "./shop";
import {
  entityOf,
  fieldsOf,
  forRole,
  modelOf,
  modelOn,
  notesOf,
  refusal,
  relationsOf,
  sdlOf,
} from "./support";

const relation = (model: any, entity: string, name: string): any =>
  relationNamed(entityOf(model, entity), name);

describe("classes", () => {
  let scratch: ScratchDatabase;
  beforeAll(async () => void (scratch = await synchronized(shop)));
  afterAll(() => scratch.drop());

  test("the GraphQL schema is the same with and without the database", async () => {
    expect(sdlOf(await buildModel({ entities: shop }))).toBe(
      sdlOf(await modelOn(scratch, { entities: shop })),
    );
  });

  test("the database adds what only it knows", async () => {
    const order = entityOf(await modelOn(scratch, { entities: shop }), "Order");
    const [[oid, key]] = await scratch.rows(
      "SELECT conrelid, conname FROM pg_constraint WHERE conrelid = 'orders'::regclass AND contype = 'p'",
    );
    expect([String(order.oid), order.uniqueKeys[0].name, order.primaryKey[0].defaultSql]).toEqual([
      oid,
      key,
      "nextval('orders_id_seq'::regclass)",
    ]);
  });

  test("embedded and join columns are fields, and only the declared ends of a relation are", async () => {
    const model = await buildModel({ entities: shop });
    expect(fieldsOf(model, "Order")).toMatchObject({
      addressCity: "addressCity",
      addressZip: "postcode",
      customerId: "customerId",
    });
    expect(relationsOf(model, "Order")).toEqual({
      customer: "Buyer orders(customerId)",
      lines: "[Line] line(orderId)",
      payments: "[Payment] payment(orderId)",
      gifts: "[Gift] gift(orderId)",
      presents: "[Product] gift(orderId)",
    });
    expect(relationsOf(model, "Buyer")).toEqual({ card: "Card card(customerId)" });
    expect(relationsOf(model, "Tag")).toEqual({});
  });

  test("orphanedRowAction makes a relation own its items from either end, and only when it is stated", async () => {
    const model = await buildModel({ entities: shop });
    const owning = model.entities
      .flatMap(({ relations }) => relations)
      .filter(({ deletesOrphans }) => deletesOrphans);
    expect(owning.map(({ label }) => label).sort()).toEqual(["Buyer.card", "Order.lines", "Order.payments"]);
  });

  test("type-graphql's names and descriptions are used, and a column without @Field is hidden", async () => {
    const model = await buildModel({ entities: shop });
    expect(fieldsOf(model, "Customer")).toEqual({ id: "id", name: "login" });
    expect(sdlOf(model)).toMatch(
      /"""Someone who orders."""\ntype Buyer \{[^}]*"""Chosen at sign-up."""\n {2}login: String!/,
    );
    expect(notesOf(model, "limited")).toEqual([
      "Customer.passwordHash: it has no @Field, so it is hidden unless a rule shows it",
    ]);
  });

  test("the rules option overrides a class, option by option", async () => {
    const model = await buildModel({
      entities: shop,
      rules: {
        Order: { relations: { lines: { positionFrom: 1 } } },
        Customer: { fields: { passwordHash: { hidden: false } } },
      },
    });
    expect(relation(model, "Order", "lines")).toMatchObject({
      position: { from: 1 },
      deletesOrphans: true,
      hooks: { beforeAppend: expect.any(Function) },
    });
    expect(fieldsOf(model, "Customer")).toHaveProperty("passwordHash");
  });

  test("subtypes have their own columns and relations", async () => {
    const payment = entityOf(await buildModel({ entities: shop }), "Payment");
    expect(payment.inheritance!.subtypes.map(({ name, label }) => [name, label])).toEqual([
      ["Cash", "cash"],
      ["Charge", "Charge"],
    ]);
    const own = [...payment.columns, ...payment.relations].filter(({ subtypes }) => subtypes);
    expect(own.map(({ name, subtypes }) => `${name} ${subtypes!.map((subtype) => subtype.name)}`)).toEqual([
      "currency Cash",
      "cardId Charge",
      "card Charge",
    ]);
  });
});

describe("entity schemas", () => {
  const id = { type: Number, primary: true } as const;
  const entities = [
    new EntitySchema<any>({
      name: "Post",
      columns: { id, publishedAt: { type: "timestamptz", nullable: true } },
      relations: {
        notes: { type: "one-to-many", target: "Note", inverseSide: "post" },
        tags: { type: "many-to-many", target: "Tag", inverseSide: "posts", joinTable: { name: "post_tag" } },
      },
    }),
    new EntitySchema<any>({
      name: "Note",
      columns: { id },
      relations: {
        post: {
          type: "many-to-one",
          target: "Post",
          inverseSide: "notes",
          nullable: false,
          onDelete: "CASCADE",
        },
      },
    }),
    new EntitySchema<any>({
      name: "Tag",
      columns: { id, name: { type: "text", unique: true } },
      relations: { posts: { type: "many-to-many", target: "Post", inverseSide: "tags" } },
    }),
  ];

  class Snake extends DefaultNamingStrategy {
    override columnName = (property: string, given?: string) =>
      given ?? property.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    override joinColumnName = (name: string, referenced: string) => `${name}_${referenced}`;
  }

  test("they give the schema that reflecting their tables gives, under any naming strategy", async () => {
    const namingStrategy = new Snake();
    const scratch = await synchronized(entities, { namingStrategy });
    try {
      const declared = await modelOn(scratch, { entities, namingStrategy });
      expect(fieldsOf(declared, "Post")).toEqual({ id: "id", published_at: "publishedAt" });
      expect(sdlOf(declared)).toBe(sdlOf(await modelOn(scratch)));
    } finally {
      await scratch.drop();
    }
  });
});

describe("a class that does not fit its table", () => {
  @Entity()
  class Book {
    @PrimaryColumn() id!: number;
    @Column({ unique: true }) title!: string;
  }
  const on = (sql: string) => modelOf(sql, { entities: [Book] });

  test.each([
    [
      "CREATE TABLE books (id int)",
      'Book needs the table public.book, which the database lacks. Run your migrations, or correct the name. Did you mean "books"?',
    ],
    [
      "CREATE TABLE book (id int, titel text)",
      'Book.title needs the column public.book.title, which the database lacks. Run your migrations, or correct the name. Did you mean "titel"?',
    ],
    [
      "CREATE TABLE book (id bigint, title text)",
      "Book.id is declared as int4, but public.book.id is bigint. Correct the type in its @Column, or migrate the table.",
    ],
    [
      "CREATE TABLE book (id int, title text[][])",
      "Book.title is declared as varchar, but public.book.title is text[][]. Correct the type in its @Column, or migrate the table.",
    ],
    [
      "CREATE TABLE work (id int, title text) PARTITION BY RANGE (id); CREATE TABLE book PARTITION OF work DEFAULT",
      "Book needs public.book, which is a partition of work. Map that table instead.",
    ],
    [
      `CREATE TABLE book (id int, title text); ${forRole("REVOKE ALL ON book FROM %I")}`,
      "Book needs public.book, which the database role may not read. Grant it SELECT.",
    ],
  ])("stops the start: %s", async (sql, message) => {
    expect(await refusal(on(sql))).toBe(message);
  });

  test("is served with the real types where its scalars can carry them, and the differences are listed", async () => {
    const model = await on(
      "CREATE EXTENSION citext; CREATE TABLE book (id int2 PRIMARY KEY, title citext, extra int)",
    );
    expect(entityOf(model, "Book").columns.map(({ type }) => type.sql)).toEqual(["smallint", "citext"]);
    expect([...notesOf(model, "limited"), ...notesOf(model, "skipped")]).toEqual([
      "Book.title: the class says that it cannot be null, and the database disagrees",
      "Book: the database does not enforce its key (title), so racing requests may break it",
      "public.book.extra: no class declares it",
    ]);
  });
});

describe("mistakes in classes", () => {
  test("a class that is no entity, and a relation to one that is not listed, are named", async () => {
    class Plain {}
    expect(await refusal(buildModel({ entities: [Plain] }))).toContain(
      'The class Plain is listed in "entities", but is no TypeORM entity.',
    );
    expect(await refusal(buildModel({ entities: [Order] }))).toMatch(
      /^TypeORM cannot use the entities: .*Order#/,
    );
  });

  test("an object that is no EntitySchema, such as a whole module, is not passed over", async () => {
    expect(await refusal(buildModel({ entities: [...shop, { Order } as any] }))).toBe(
      `entities[${shop.length}] is neither an entity class nor an EntitySchema. List each entity by itself.`,
    );
  });

  test("a relation that nothing stores is named, with what it lacks", async () => {
    @Entity()
    class Friend {
      @PrimaryColumn() id!: number;
      @ManyToMany(() => Friend) friends!: Friend[];
    }
    expect(await refusal(buildModel({ entities: [Friend] }))).toContain(
      "Friend.friends. One of its ends needs @JoinTable",
    );
  });

  test("decorators are checked as the rules option is", async () => {
    @Entity()
    @EntityRule({ softdelete: "gone" } as any)
    class Draft {
      @PrimaryColumn() id!: number;
    }
    @Entity()
    class Sheet {
      @PrimaryColumn() @RelationRule({ orphans: "delete" }) id!: number;
    }
    expect(await refusal(buildModel({ entities: [Draft] }))).toBe(
      'Draft has no option "softdelete". Did you mean "softDelete"?',
    );
    expect(await refusal(buildModel({ entities: [Sheet] }))).toContain("Sheet has no such relation");
  });

  test("soft-deleting orphans needs a column for it", async () => {
    @Entity()
    class Branch {
      @PrimaryColumn() id!: number;
      @OneToMany(() => Branch, (branch) => branch.parent, { orphanedRowAction: "soft-delete" })
      children!: Branch[];
      @ManyToOne(() => Branch, (branch) => branch.children) parent!: object;
    }
    expect(await refusal(buildModel({ entities: [Branch] }))).toContain("Branch has no @DeleteDateColumn");
  });

  test("orphanedRowAction on a cascading join column never makes that row an orphan of what it points at", async () => {
    @Entity()
    class Avatar {
      @PrimaryColumn() id!: number;
      @OneToOne("Account", "avatar") account!: object;
    }
    @Entity()
    class Account {
      @PrimaryColumn() id!: number;
      @OneToOne(() => Avatar, "account", { cascade: true, orphanedRowAction: "delete" })
      @JoinColumn()
      avatar!: Avatar;
    }
    const model = await buildModel({ entities: [Account, Avatar] });
    expect(relation(model, "Avatar", "account").deletesOrphans).toBe(false);
    expect(notesOf(model, "limited")).toEqual([
      expect.stringContaining("Account.avatar: its cascade does not delete"),
      expect.stringContaining("Account.avatar: its orphanedRowAction is ignored"),
    ]);
  });
});

test("namesake tables in two schemas each keep the values of their own enum", async () => {
  @Entity({ schema: "sales", name: "ticket" })
  class Sale {
    @PrimaryColumn() id!: number;
    @Column({ type: "enum", enum: ["paid", "refunded"] }) state!: string;
  }
  @Entity({ schema: "support", name: "ticket" })
  class Complaint {
    @PrimaryColumn() id!: number;
    @Column({ type: "enum", enum: ["open", "closed"] }) state!: string;
  }
  const app = await startApp({
    sql: `CREATE SCHEMA sales; CREATE TYPE sales.ticket_state_enum AS ENUM ('paid', 'refunded');
      CREATE TABLE sales.ticket (id int PRIMARY KEY, state sales.ticket_state_enum NOT NULL);
      CREATE SCHEMA support; CREATE TYPE support.ticket_state_enum AS ENUM ('open', 'closed');
      CREATE TABLE support.ticket (id int PRIMARY KEY, state support.ticket_state_enum NOT NULL)`,
    config: { entities: [Sale, Complaint] },
  });
  try {
    expect(
      await app.ok(`mutation {
        createSale(data: { id: 1, state: paid }) { sale { state } }
        createComplaint(data: { id: 1, state: open }) { complaint { state } } }`),
    ).toEqual({ createSale: { sale: { state: "paid" } }, createComplaint: { complaint: { state: "open" } } });
    expect(await app.rows("SELECT a.state, b.state FROM sales.ticket a, support.ticket b")).toEqual([
      ["paid", "open"],
    ]);
  } finally {
    await app.close();
  }
});

test("a class with a reserved name is renamed, and its rules keep the class's name", async () => {
  @Entity()
  class Subscription {
    @PrimaryColumn() id!: number;
  }
  const { entities } = await buildModel({
    entities: [Subscription],
    rules: { Subscription: { readOnly: true } },
  });
  expect(entities).toMatchObject([{ name: "SubscriptionRecord", readOnly: true }]);
});

test("a collection of one subtype is skipped if other subtypes share its foreign key", async () => {
  @Entity()
  class Author {
    @PrimaryColumn() id!: number;
    @OneToMany("Poem", "author") poems!: object[];
    @OneToMany("Work", "author") works!: object[];
    @OneToMany("Play", "director") plays!: object[];
  }
  @Entity()
  @TableInheritance({ column: { name: "type", type: "text" } })
  class Work {
    @PrimaryColumn() id!: number;
    @ManyToOne(() => Author, "poems") author!: Author;
  }
  @ChildEntity()
  class Poem extends Work {}
  @ChildEntity()
  class Play extends Work {
    @ManyToOne(() => Author, "plays") director!: Author;
  }
  const model = await buildModel({ entities: [Author, Work, Poem, Play] });
  expect(relationsOf(model, "Author")).toEqual({
    works: "[Work] work(authorId)",
    plays: "[Work] work(directorId)",
  });
  expect(notesOf(model, "skipped")).toEqual([
    expect.stringContaining("Author.poems: other subtypes share its link"),
  ]);
});

test("building a model leaves the classes as they were", async () => {
  @Entity()
  class Chain extends BaseEntity {
    @PrimaryColumn() id!: number;
    @ManyToOne(() => Chain, { lazy: true }) next!: Promise<Chain>;
  }
  await buildModel({ entities: [Chain] });
  expect(Object.getOwnPropertyNames(Chain.prototype)).toEqual(["constructor"]);
  expect(() => Chain.getRepository()).toThrow("DataSource is not set");
});
