import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
} from "typeorm";
import { buildModel } from "../../../src/model/build-model";
import { unheededWarning } from "../../../src/model/typeorm/unheeded";
import { entityOf, relationsOf, sdlOf } from "../../model/support";
import { withAdopted } from "./support";

class Row {
  @PrimaryGeneratedColumn() id!: number;
}

test("a one-to-many follows the end that it names, whichever others name it", async () => {
  @Entity()
  class Writer extends Row {
    @OneToMany(() => Essay, (essay) => essay.writer, { orphanedRowAction: "delete" }) essays!: Essay[];
    @OneToMany(() => Essay, (essay) => essay.review) strays!: Essay[];
  }
  @Entity()
  class Review extends Row {
    @ManyToOne(() => Writer, (writer) => writer.essays) critic!: Writer;
  }
  @Entity()
  class Essay extends Row {
    @ManyToOne(() => Writer, (writer) => writer.essays) approver!: Writer;
    @ManyToOne(() => Writer, (writer) => writer.essays) writer!: Writer;
    @ManyToOne(() => Review) review!: Review;
  }
  const model = await buildModel({ entities: [Review, Essay, Writer] });
  expect(relationsOf(model, "Writer")).toEqual({ essays: "[Essay] essay(writerId)" });
  expect(relationsOf(model, "Review")).toEqual({ critic: "Writer review(criticId)" });
  const owning = entityOf(model, "Writer").referencedBy.filter(({ toChildren }) => toChildren.deletesOrphans);
  expect(owning.map(({ toParent }) => toParent.label)).toEqual(["Essay.writer"]);
  expect(unheededWarning(model)).toContain("Writer.strays: its inverse, Essay.review, does not lead back");
});

test("each many-to-many goes through its own table, or that of the one end it is paired with", async () => {
  @Entity()
  class Song extends Row {
    @ManyToMany(() => Fan, (fan) => fan.liked) fans!: Fan[];
    @ManyToMany(() => Fan) singers!: Fan[];
    @ManyToMany(() => Fan) unclear!: Fan[];
    @ManyToMany(() => Fan, (fan) => fan.owned) @JoinTable({ name: "owners" }) owners!: Fan[];
  }
  @Entity()
  class Fan extends Row {
    @ManyToMany(() => Song, (song) => song.fans) @JoinTable({ name: "blocked" }) blocked!: Song[];
    @ManyToMany(() => Song, (song) => song.fans) @JoinTable({ name: "liked" }) liked!: Song[];
    @ManyToMany(() => Song, (song) => song.singers) @JoinTable({ name: "sung" }) sung!: Song[];
    @ManyToMany(() => Song, (song) => song.unclear) @JoinTable({ name: "one" }) one!: Song[];
    @ManyToMany(() => Song, (song) => song.unclear) @JoinTable({ name: "two" }) two!: Song[];
    @ManyToMany(() => Song, (song) => song.owners) @JoinTable({ name: "owned" }) owned!: Song[];
    @ManyToMany(() => Fan, (fan) => fan.friends) @JoinTable({ name: "friends" }) friends!: Fan[];
  }
  const model = await buildModel({ entities: [Song, Fan] });
  expect(relationsOf(model, "Song")).toEqual({
    fans: "[Fan] liked(songId)",
    singers: "[Fan] sung(songId)",
    owners: "[Fan] owners(songId)",
  });
  expect(relationsOf(model, "Fan")).toEqual({
    ...Object.fromEntries(
      ["blocked", "liked", "sung", "one", "two", "owned"].map((name) => [name, `[Song] ${name}(fanId)`]),
    ),
    friends: "[Fan] friends(fanId_1)",
  });
  expect(unheededWarning(model)).toContain("Song.unclear: Fan.one and Fan.two all name it");
});

test("a one-to-one with a join column at each end is two relations", async () => {
  @Entity()
  class Desk extends Row {
    @OneToOne(() => Clerk, (clerk) => clerk.desk) @JoinColumn() clerk!: Relation<Clerk>;
  }
  @Entity()
  class Clerk extends Row {
    @OneToOne(() => Desk, (desk) => desk.clerk) @JoinColumn() desk!: Desk;
  }
  const model = await buildModel({ entities: [Desk, Clerk] });
  expect(relationsOf(model, "Desk")).toEqual({ clerk: "Clerk desk(clerkId)" });
  expect(relationsOf(model, "Clerk")).toEqual({ desk: "Desk clerk(deskId)" });
});

test("join columns may refer to each other in a circle", async () => {
  @Entity()
  class Page {
    @PrimaryColumn() id!: number;
    @Column({ nullable: true }) liveNo!: number;
    @ManyToOne(() => Draft)
    @JoinColumn([
      { name: "id", referencedColumnName: "id" },
      { name: "liveNo", referencedColumnName: "no" },
    ])
    live!: Relation<Draft>;
  }
  @Entity()
  class Draft {
    @PrimaryColumn() id!: number;
    @PrimaryColumn() no!: number;
    @ManyToOne(() => Page) @JoinColumn({ name: "id" }) page!: Page;
  }
  expect(sdlOf(await buildModel({ entities: [Page, Draft] }))).toContain("live: Draft");
});

test("a column that two relations share, with no constraint, must lead somewhere in one of them", () => {
  @Entity()
  class Film extends Row {}
  @Entity()
  class Book extends Row {}
  @Entity()
  class Pin extends Row {
    @Column({ nullable: true }) targetId!: number;
    @ManyToOne(() => Film, { createForeignKeyConstraints: false })
    @JoinColumn({ name: "targetId" })
    film!: Film;
    @ManyToOne(() => Book, { createForeignKeyConstraints: false })
    @JoinColumn({ name: "targetId" })
    book!: Book;
  }
  const pin = (data: string) =>
    `mutation { createPin(data: { ${data} }) { pin { film { id } book { id } } } }`;
  return withAdopted(
    { entities: [Film, Book, Pin] },
    async (app) => {
      expect((await app.ok(pin("film: { connect: { id: 7 } }"))).createPin.pin).toEqual({
        film: { id: 7 },
        book: null,
      });
      expect((await app.ok(pin("targetId: 8"))).createPin.pin).toEqual({ film: null, book: { id: 8 } });
      await app.fails("NOT_FOUND", pin("targetId: 9"));
      await app.fails("NOT_FOUND", pin("film: { connect: { id: 8 } }"));
      await app.ok(`mutation {
        updatePin(key: { id: 1 }, data: { book: { connect: { id: 8 } } }) { __typename }
        deletePin(key: { id: 2 }) { __typename }
        createPin(data: { film: { create: {} } }) { __typename } }`);
      expect(await app.column(`SELECT "targetId" FROM pin ORDER BY id`)).toEqual(["8", "1"]);
    },
    "INSERT INTO film VALUES (7); INSERT INTO book VALUES (8)",
  );
});
