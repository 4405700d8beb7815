/** A user's small application. It is text, because it must compile against the installed package, not src/. */
export const libraryApp = {
  "tsconfig.json": JSON.stringify({
    compilerOptions: {
      target: "es2023",
      module: "node20",
      outDir: "out",
      types: ["node"],
      strict: true,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      skipLibCheck: true,
    },
  }),

  "entities.ts": `
    import { RelationRule } from "relata";
    import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn, type Relation } from "typeorm";

    @Entity()
    export class Shelf {
      @PrimaryGeneratedColumn() id!: number;

      @OneToMany(() => Book, (book) => book.shelf)
      @RelationRule({
        orphans: "delete",
        beforeAppend({ item, veto }) {
          if (item.title === "") veto("A book needs a title.");
        },
      })
      books!: Book[];
    }

    @Entity()
    export class Book {
      @PrimaryGeneratedColumn() id!: number;
      @Column() title!: string;
      @ManyToOne(() => Shelf, (shelf) => shelf.books) shelf!: Relation<Shelf> | null;
    }`,

  "relata.config.ts": `
    import { defineConfig } from "relata";
    import type { MigrationInterface, QueryRunner } from "typeorm";
    import { Book, Shelf } from "./entities";

    class Library1700000000000 implements MigrationInterface {
      async up(runner: QueryRunner) {
        await runner.query('CREATE TABLE shelf (id serial PRIMARY KEY)');
        await runner.query('CREATE TABLE book (id serial PRIMARY KEY, title varchar NOT NULL, "shelfId" int REFERENCES shelf)');
      }
      async down() {}
    }

    export default defineConfig({ entities: [Shelf, Book], migrations: [Library1700000000000], logger: false });`,

  "main.ts": `
    import { createServer, defineConfig } from "relata";
    import { Book, Shelf } from "./entities";
    import config from "./relata.config";

    async function main() {
      const server = await createServer(config);
      const titles: string[] = await server.transaction(async (uow) => {
        const shelf = await uow.create(Shelf, {});
        await uow.collection(shelf, "books").append([await uow.create(Book, { title: "Emma" })]);
        // @ts-expect-error A shelf has no such relation, and the types must know it.
        void (() => uow.collection(shelf, "boks"));
        return (await uow.collection(shelf, "books").load()).map((book) => book.title);
      });
      // @ts-expect-error Without the types of Express, the request would be any.
      void defineConfig({ context: (request) => request.absent });
      console.log(JSON.stringify(titles));
      await server.close();
    }
    void main();`,
};
