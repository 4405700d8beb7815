import "reflect-metadata";
import { once } from "node:events";
import type http from "node:http";
import net from "node:net";
import { ApolloServer } from "@apollo/server";
import { expressMiddleware } from "@as-integrations/express5";
import express from "express";
import {
  Arg,
  Authorized,
  buildSchema,
  Ctx,
  Field,
  Int,
  Mutation,
  ObjectType,
  Query,
  Resolver,
} from "type-graphql";
import { Column, Entity, PrimaryGeneratedColumn } from "typeorm";
import { createServer, type Server } from "../../src";
import { startApp, useApp } from "../support/app";
import { graphqlClient } from "../support/graphql-client";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";
import { eventually, gate } from "../support/waiting";
import { BLOG, createTag } from "./blog";

@Entity()
@ObjectType()
class Note {
  @PrimaryGeneratedColumn() @Field(() => Int) id!: number;
  @Column() @Field() text!: string;
}

class CreateNotes1700000000000 {
  up = (runner: any) => runner.query("CREATE TABLE note (id serial PRIMARY KEY, text varchar NOT NULL)");
  down = (runner: any) => runner.query("DROP TABLE note");
}

describe("an application with its own Express, Apollo and type-graphql", () => {
  let database: ScratchDatabase, relata: Server, apollo: ApolloServer, site: http.Server, origin: string;

  @Resolver()
  class OldResolver {
    @Query(() => String) greeting() {
      return "hello";
    }
    @Mutation(() => Note) jot(@Arg("text") text: string): Promise<Note> {
      return relata.transaction((uow) => uow.create(Note, { text }), { actor: "old-api" });
    }
  }

  @Resolver()
  class MovedResolver {
    constructor(private readonly prefix: string) {}

    @Authorized()
    @Mutation(() => Note)
    sign(@Ctx() context: any): Promise<Note> {
      return context.uow.create(Note, { text: `${this.prefix} ${context.user}` });
    }
  }

  beforeAll(async () => {
    database = await createDatabase();
    const authChecker = ({ context }: any) => Boolean(context.user);
    const ownSchema = () => buildSchema({ resolvers: [OldResolver], authChecker });
    await ownSchema();
    relata = await createServer({
      databaseUrl: database.url,
      entities: [Note],
      migrations: [CreateNotes1700000000000],
      resolvers: [MovedResolver],
      resolverOptions: {
        authChecker,
        container: { get: (Class: any) => new Class("from") },
      },
      context: (request: any) => ({ user: request.user }),
      logger: false,
    });
    apollo = new ApolloServer({ schema: await ownSchema(), stopOnTerminationSignals: false });
    await apollo.start();

    const app = express();
    app.use(
      express.json(),
      (request: any, _response, next) => ((request.user = request.get("x-user")), next()),
    );
    app.use("/graphql", expressMiddleware(apollo));
    app.use("/data", relata.middleware);
    app.get("/data/report", (_request, response) => response.send("the application's own"));
    await once((site = app.listen(0, "127.0.0.1")), "listening");
    origin = `http://127.0.0.1:${(site.address() as any).port}`;
  });
  afterAll(async () => {
    site?.close().closeAllConnections();
    await Promise.all([relata?.close(), apollo?.stop()]);
    await database.drop();
  });

  const old = graphqlClient(() => origin);
  async function mounted(query: string, headers = {}) {
    const response = await fetch(`${origin}/data/graphql`, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify({ query }),
    });
    return JSON.parse(await response.text());
  }

  test("keeps its own schema, whose resolvers can use the unit of work", async () => {
    expect(await old.ok('mutation { jot(text: "old") { id text } }')).toEqual({
      jot: { id: 1, text: "old" },
    });
    expect(
      await old.ok(
        '{ __type(name: "Query") { fields { name } } note: __type(name: "Note") { fields { name } } }',
      ),
    ).toEqual({
      __type: { fields: [{ name: "greeting" }] },
      note: { fields: [{ name: "id" }, { name: "text" }] },
    });
    expect(await mounted("{ notes { nodes { text } } revisions { nodes { actor } } }")).toEqual({
      data: { notes: { nodes: [{ text: "old" }] }, revisions: { nodes: [{ actor: "old-api" }] } },
    });
    expect(relata.schema.getQueryType()!.getFields()).not.toHaveProperty("greeting");
  });

  test("moves a resolver over, with its auth checker, container and context", async () => {
    expect((await mounted("mutation { sign { text } }")).errors[0].extensions.code).toBe("UNAUTHENTICATED");
    expect((await mounted("mutation { sign { text } }", { "x-user": "ada" })).data).toEqual({
      sign: { text: "from ada" },
    });
    expect(await database.column("SELECT text FROM note WHERE text LIKE 'from%'")).toEqual(["from ada"]);
  });

  test("keeps its other routes below the mount point", async () => {
    expect(await (await fetch(`${origin}/data/report`)).text()).toBe("the application's own");
    expect((await fetch(`${origin}/data/readyz`)).status).toBe(200);
  });
});

test("two servers that start at once run a migration once", async () => {
  const database = await createDatabase();
  const config = { entities: [Note], migrations: [CreateNotes1700000000000] };
  const apps = await Promise.all([1, 2].map(() => startApp({ database, config })));
  const applied = await database.column("SELECT name FROM migrations");
  await Promise.all(apps.map((app) => app.close()));
  await database.drop();
  expect(applied).toEqual(["CreateNotes1700000000000"]);
});

test("a close that overtakes a listen leaves no port open", async () => {
  const app = await startApp({ sql: BLOG });
  const listening = app.server.listen({ port: 0, host: "127.0.0.1" });
  await Promise.all([expect(listening).rejects.toThrow("This server is closed."), app.close()]);
});

test("a close does not wait for a connection that was opened in advance", async () => {
  const app = await startApp({ sql: BLOG, config: { limits: { timeoutMs: 600_000 } } });
  const socket = net.connect(Number(new URL(app.url).port), "127.0.0.1");
  await app.ok("{ __typename }");
  await Promise.all([once(socket, "close"), app.close()]);
  expect(socket.bytesRead).toBe(0);
});

describe("server.transaction", () => {
  const app = useApp({
    each: true,
    sql: BLOG,
    config: {
      auth: { anonymous: true, history: () => true },
      rules: {
        Post: { access: { read: ({ claims }: any) => ({ title: { eq: claims.title } }) } },
        Tag: {
          beforeCreate: ({ row, context, veto }: any) => row.name === context.banned && veto("Banned."),
        },
      },
    },
  });
  const tags = () => app.column("SELECT name FROM tag WHERE id > 2");

  test("commits, records a revision, runs effects and gives the result", async () => {
    const effect = jest.fn();
    const tag = await app.server.transaction(
      async (uow) => {
        const tag = await uow.create("Tag", { name: "new" });
        await uow.collection((await uow.get("Post", { id: 2 }))!, "tags").append([tag]);
        uow.afterCommit(effect);
        return tag;
      },
      { actor: "nightly", operationName: "Import" },
    );
    expect([tag.id, tag.name]).toEqual([3, "new"]);
    expect(effect).toHaveBeenCalledTimes(1);
    expect(await app.column("SELECT tag_id FROM post_tag WHERE post_id = 2")).toEqual(["3"]);
    expect(await app.ok("{ revisions { nodes { actor operationName } } }")).toEqual({
      revisions: { nodes: [{ actor: "nightly", operationName: "Import" }] },
    });
  });

  test("rolls back and rethrows what the job throws", async () => {
    const failure = new Error("halfway");
    const job = app.server.transaction(async (uow) => {
      await uow.create("Tag", { name: "new" });
      throw failure;
    });
    await expect(job).rejects.toBe(failure);
    expect(await tags()).toEqual([]);
  });

  test("rejects with the codes that a client would get", async () => {
    const create = (name: string) =>
      app.server.transaction((uow) => uow.create("Tag", { name }), { context: { banned: "spam" } });
    await expect(create("news")).rejects.toMatchObject({ code: "UNIQUE_VIOLATION" });
    await expect(create("spam")).rejects.toMatchObject({ code: "VETOED" });
  });

  test("obeys the access rules only when it is given claims", async () => {
    const title = (options?: object) =>
      app.server.transaction(async (uow) => (await uow.get("Post", { id: 1 }))?.title, options);
    expect(await title()).toBe("first");
    expect(await title({ claims: { title: "second" } })).toBeUndefined();
  });

  test("unlike server.execute, whose caller is anonymous without them", async () => {
    const answer = async (claims?: object) =>
      JSON.stringify(
        await app.server.execute({ query: "{ posts { nodes { title } } }", claims: claims as any }),
      );
    expect(await answer({ title: "first" })).toContain('"title":"first"');
    expect(await answer()).not.toContain('"title":');
  });

  test("is waited for by close, which refuses new work", async () => {
    const [entered, release] = [gate(), gate()];
    const job = app.server.transaction(async (uow) => {
      await uow.create("Tag", { name: "late" });
      entered.open();
      await release.opened;
    });
    await entered.opened;
    const closed = app.server.close();
    await expect(app.server.transaction(() => 1)).rejects.toMatchObject({ code: "UNAVAILABLE" });
    await eventually(() => expect(app.post(createTag("later"))).rejects.toThrow());
    release.open();
    await Promise.all([job, closed]);
    expect(await tags()).toEqual(["late"]);
  });
});
