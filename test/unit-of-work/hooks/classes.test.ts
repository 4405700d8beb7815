import "reflect-metadata";
import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
  TableInheritance,
} from "typeorm";
import { EntityRule, RelationRule } from "../../../src";
import { synchronized } from "../../model/shop";
import { type App, startApp } from "../../support/app";
import { mutation } from "./tracker";

let seen: string[] = [];

@Entity()
class Tag {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ unique: true }) name!: string;
}

@Entity()
@EntityRule({
  totals: { size: { count: "blocks" } },
  proxies: { tagNames: { relation: "tags", field: "name" } },
  beforeCreate: ({ row }) => (row.title = row.title.trim()),
})
class Page {
  @PrimaryGeneratedColumn() id!: number;
  @Column() title!: string;
  @Column({ default: 0 }) size!: number;
  @Column("timestamptz", { nullable: true }) due!: Date | null;
  @Column("jsonb", { default: {} }) layout!: { columns?: number };
  @ManyToMany(() => Tag) @JoinTable() tags!: Tag[];

  @OneToMany(() => Block, (block) => block.page)
  @RelationRule({
    position: "position",
    orphans: "delete",
    beforeAppend: ({ owner, item }) => seen.push(`${owner.constructor.name} ${item.describe()}`),
    async afterChange({ owner, uow, veto }) {
      if ((await uow.collection(owner, "blocks").count()) > 3) veto("A page holds three blocks.");
    },
  })
  blocks!: Block[];
}

@Entity()
@TableInheritance({ column: { name: "type", type: "varchar" } })
abstract class Block {
  @PrimaryGeneratedColumn() id!: number;
  @Column() position: number = 0;
  @DeleteDateColumn() deletedAt!: Date | null;
  @ManyToOne(() => Page, (page) => page.blocks) page!: Relation<Page>;
  abstract describe(): string;
}

@ChildEntity()
class Paragraph extends Block {
  @Column() text!: string;
  describe() {
    return `says ${this.text}`;
  }
}

@ChildEntity()
class Picture extends Block {
  @Column() url!: string;
  describe() {
    return `shows ${this.url}`;
  }
}

let untitledPages = 0;

@Entity()
class Bookmark {
  @PrimaryGeneratedColumn() id!: number;
  @ManyToOne(() => Page) page: Relation<Page> = Object.assign(new Page(), {
    title: `untitled ${++untitledPages}`,
  });
}

const entities = [Tag, Page, Block, Paragraph, Picture, Bookmark];
let app: App;
const blocks = () =>
  app.column(
    `SELECT concat_ws(' ', "pageId", position, type, text, url) FROM block WHERE "deletedAt" IS NULL ORDER BY "pageId", position`,
  );

beforeAll(async () => {
  app = await startApp({ database: await synchronized(entities), config: { entities, history: false } });
});
afterAll(async () => {
  await app.close();
  await app.database.drop();
});
beforeEach(async () => {
  seen = [];
  await app.run("TRUNCATE page, tag RESTART IDENTITY CASCADE");
  await app.ok(
    mutation(`createPage(data: { title: " home ", due: "2030-01-01T00:00:00.000001Z", tagNames: ["a", "b"],
      blocks: [{ create: { type: Paragraph, text: "hi" } }, { create: { type: Picture, url: "cat" } }] })`),
  );
});

test("decorators' hooks get instances, each of its own subtype", async () => {
  expect(seen).toEqual(["Page says hi", "Page shows cat"]);
  expect(
    await app.ok(
      "{ page(key: { id: 1 }) { title size tagNames blocks { nodes { __typename } } pictures: blocks(where: { type: { eq: Picture } }) { nodes { ... on Picture { url } } } } }",
    ),
  ).toEqual({
    page: {
      title: "home",
      size: 2,
      tagNames: ["a", "b"],
      blocks: { nodes: [{ __typename: "Paragraph" }, { __typename: "Picture" }] },
      pictures: { nodes: [{ url: "cat" }] },
    },
  });
});

test("an appended instance becomes the row, and an orphan leaves the list and the total", async () => {
  const picture = Object.assign(new Picture(), { url: "dog" });
  await app.server.transaction(async (uow) => {
    const list = uow.collection((await uow.get(Page, { id: 1 }))!, "blocks");
    await list.append([picture], { at: 1 });
    expect(await list.pop(0)).toBeInstanceOf(Paragraph);
    expect((await list.load())[0]).toBe(picture);
  });
  expect(picture.id).toBe(3);
  expect(await blocks()).toEqual(["1 0 Picture dog", "1 1 Picture cat"]);
  expect(await app.column("SELECT size FROM page")).toEqual(["2"]);
});

test("get, create and copy keep to a subtype", async () => {
  await app.server.transaction(async (uow) => {
    expect(await uow.get(Picture, { id: 1 })).toBeNull();
    const page = await uow.create(Page, { title: "next" });
    await uow.create(Picture, { url: "dog", page });
    expect(await uow.copy((await uow.get(Block, { id: 1 }))!, { page })).toBeInstanceOf(Paragraph);
  });
  expect((await blocks()).slice(2)).toEqual(["2 0 Picture dog", "2 1 Paragraph hi"]);
});

test.each([
  ["BAD_USER_INPUT", `updateBlock(key: { id: 1 }, data: { url: "cat" })`],
  [
    "VETOED",
    `appendPageBlocks(key: { id: 1 }, items: [{ create: { type: Picture, url: "x" } }, { create: { type: Picture, url: "y" } }])`,
  ],
])("%s: %s", async (code, field) => {
  await app.fails(code, mutation(field));
  expect(await blocks()).toEqual(["1 0 Paragraph hi", "1 1 Picture cat"]);
});

test("a change inside a JSON value is saved, and an untouched Date keeps its microseconds", async () => {
  await app.server.transaction(async (uow) => {
    const page = (await uow.get(Page, { id: 1 }))!;
    expect(page.due).toBeInstanceOf(Date);
    page.layout.columns = 2;
    await uow.copy(page);
  });
  const row = ['{"columns": 2}', "2030-01-01 00:00:00.000001+00"];
  expect(await app.rows("SELECT layout, due FROM page")).toEqual([row, row]);
});

test("assigning to a stored row's relation is refused, since it could not be saved", async () => {
  const work = app.server.transaction(async (uow) => {
    (await uow.get(Page, { id: 1 }))!.tags = [];
  });
  await expect(work).rejects.toThrow(/Page.tags.*uow.collection/);
});

test("a new instance brings its relations with it", async () => {
  await app.server.transaction(async (uow) => {
    const page = Object.assign(new Page(), { title: "next", tags: [await uow.get(Tag, { name: "a" })] });
    await uow.reference((await uow.get(Block, { id: 2 }))!, "page").set(page);
  });
  expect(await app.ok("{ page(key: { id: 2 }) { size tagNames } }")).toEqual({
    page: { size: 1, tagNames: ["a"] },
  });
});

test("what a constructor puts in a new row's relation is no assignment, even if it differs each time", async () => {
  await app.server.transaction(async (uow) => {
    await uow.create(Bookmark, { page: await uow.get(Page, { id: 1 }) });
  });
  expect(await app.column('SELECT "pageId" FROM bookmark')).toEqual(["1"]);
});

test("new instances may point at each other", async () => {
  await app.server.transaction(async (uow) => {
    const page = Object.assign(new Page(), { title: "next" });
    page.blocks = [Object.assign(new Picture(), { url: "dog", page })];
    await uow.reference((await uow.get(Block, { id: 1 }))!, "page").set(page);
  });
  expect(await blocks()).toEqual(["1 0 Picture cat", "2 0 Picture dog", "2 1 Paragraph hi"]);
});
