import "reflect-metadata";
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { gunzipSync } from "node:zlib";
import { Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import express from "express";
import Fastify from "fastify";
import { getIntrospectionQuery, parse } from "graphql";
import { createClient } from "graphql-sse";
import { Hono } from "hono";
import { Ctx, Query, Resolver } from "type-graphql";
import type { Server } from "../../src";
import { useApp } from "../support/app";
import { subscribe } from "../support/subscriptions";
import { eventually, gate } from "../support/waiting";
import { BLOG, createTag } from "./blog";

@Resolver()
class Echo {
  @Query(() => String) seen(@Ctx() context: any) {
    return JSON.stringify([context.claims.sub, context.seen]);
  }
}

let beforeCreate: (() => Promise<unknown>) | undefined;
const app = useApp({
  sql: BLOG,
  config: {
    resolvers: [Echo],
    cors: { origin: "https://app.example" },
    limits: { bodyBytes: 100_000, subscriptions: 1 },
    rules: { Tag: { beforeCreate: () => beforeCreate?.() } },
    auth: { authenticate: (request: any) => request.get("X-User") && { sub: request.get("X-User") } },
    context(request: any) {
      request.res.cookie("visited", "yes");
      return { seen: [request.get("x-user"), request.query.tab, request.hostname, request.protocol] };
    },
  },
});
afterEach(() => (beforeCreate = undefined));

const post = (query: string, headers = {}) => ({
  method: "POST",
  headers: { "content-type": "application/json", "x-user": "ada", ...headers },
  body: JSON.stringify({ query }),
});

async function listening(server: http.Server, base = "") {
  if (!server.listening) await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as any).port}${base}`;
  return { url, fetch, close: () => server.close().closeAllConnections() };
}

async function nest(module: any, setUp?: (app: any) => void) {
  const application = await NestFactory.create(module, { logger: false });
  setUp?.(application);
  await application.init();
  return listening(application.getHttpServer());
}

const hosts: Record<string, (relata: Server) => Promise<any>> = {
  "its own port": async () => ({ url: app.url, fetch }),
  "node:http": (relata) => listening(http.createServer(relata.middleware)),
  Express: (relata) => listening(http.createServer(express().use("/data", relata.middleware)), "/data"),
  async Fastify(relata) {
    const fastify = Fastify();
    fastify.addHook("onRequest", (request, reply, done) => relata.middleware(request.raw, reply.raw, done));
    await fastify.ready();
    return listening(fastify.server);
  },
  NestJS(relata) {
    @Module({})
    class Plain {}
    return nest(Plain, (application) => application.use(relata.middleware));
  },
  "a NestJS module"(relata) {
    @Module({})
    class Mounting {
      configure = (consumer: any) => consumer.apply(relata.middleware).forRoutes("*path");
    }
    return nest(Mounting);
  },
  async Hono(relata) {
    const hono = new Hono().all("/api/*", (context) => relata.fetch(context.req.raw));
    return {
      url: "http://127.0.0.1/api",
      fetch: (url: string, init: any) => hono.fetch(new Request(url, init)),
    };
  },
};

describe.each(Object.keys(hosts))("on %s", (name) => {
  let host: any;
  const send = (path: string, init?: object): Promise<Response> => host.fetch(host.url + path, init);
  beforeAll(async () => (host = await hosts[name](app.server)));
  afterAll(() => host.close?.());

  test("authenticate and context get Express's request, with its response", async () => {
    const response = await send("/graphql?tab=2", post("{ seen }"));
    expect(await response.json()).toEqual({ data: { seen: '["ada",["ada","2","127.0.0.1","http"]]' } });
    expect(response.headers.get("set-cookie")).toBe("visited=yes; Path=/");
  });

  test("a query by GET and a mutation run", async () => {
    await send("/graphql", post(createTag(name)));
    const query = `{ tags(where: { name: { eq: "${name}" } }) { totalCount } }`;
    const response = await send(`/graphql?${new URLSearchParams({ query })}`, {
      headers: { "x-user": "ada" },
    });
    expect(await response.json()).toEqual({ data: { tags: { totalCount: 1 } } });
  });

  test("the other routes, a stranger and a preflight get their statuses", async () => {
    const preflight = { method: "OPTIONS", headers: { origin: "https://app.example" } };
    const responses = await Promise.all([
      ...["/healthz", "/readyz", "/graphiql", "/elsewhere"].map((path) => send(path)),
      send("/healthz", { method: "HEAD" }),
      send("/graphql", post("{ seen }", { "x-user": "" })),
      send("/graphql", preflight),
    ]);
    expect(responses.map(({ status }) => status)).toEqual([200, 200, 200, 404, 200, 401, 204]);
    expect(responses[6].headers.get("access-control-allow-origin")).toBe("https://app.example");
  });

  // Only one subscription may be open, so the next host's would fail if this one's were left behind.
  test("each event of a stream arrives when it happens, for a client that takes compression", async () => {
    const headers = { "x-user": "ada", "accept-encoding": "gzip, br" };
    const client = createClient({ url: `${host.url}/graphql`, fetchFn: host.fetch, headers });
    const results = client.iterate({ query: "subscription { post(key: { id: 1 }) { title } }" });
    expect((await results.next()).value.errors).toBeUndefined();
    const title = `${name} `.repeat(2_000);
    await send(
      "/graphql",
      post(`mutation { updatePost(key: { id: 1 }, data: { title: "${title}" }) { __typename } }`),
    );
    expect((await results.next()).value).toEqual({ data: { post: { title } } });
    await results.return!();
  });
});

test("a WebSocket's request has get() too", async () => {
  const stream = subscribe(app, "{ seen }", { headers: { "x-user": "bo" } });
  expect(await stream.data()).toEqual({ seen: '["bo",["bo",null,"127.0.0.1","http"]]' });
});

test("the middleware serves HTTP/2", async () => {
  const server = http2.createServer(app.server.middleware as any);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const session = http2.connect(`http://127.0.0.1:${(server.address() as any).port}`);
  const { headers, body } = post("{ posts { totalCount } }");
  const chunks = await session
    .request({ ":method": "POST", ":path": "/graphql", ...headers })
    .end(body)
    .toArray();
  session.close();
  server.close();
  expect(JSON.parse(Buffer.concat(chunks).toString())).toEqual({ data: { posts: { totalCount: 2 } } });
});

test("a body that the host has used up is named as the cause", async () => {
  const fastify = Fastify().post("/graphql", (request, reply) => {
    app.server.middleware(request.raw, reply.hijack().raw);
  });
  await fastify.ready();
  const host = await listening(fastify.server);
  const text = await (await fetch(`${host.url}/graphql`, post("{ seen }"))).text();
  host.close();
  expect(text).toContain("Mount Relata before its parser");
});

describe("server.fetch", () => {
  const request = (init: object) => new Request("http://localhost/graphql", init);

  test("gives a large response whole, and compressed for a client that asks", async () => {
    const plain = await app.server.fetch(request(post(getIntrospectionQuery())));
    const packed = await app.server.fetch(
      request(post(getIntrospectionQuery(), { "accept-encoding": "gzip" })),
    );
    const text = await plain.text();
    expect(JSON.parse(text).data.__schema.queryType.name).toBe("Query");
    expect(gunzipSync(await packed.arrayBuffer()).toString()).toBe(text);
  });

  test("refuses a body that never ends, and one that was read before", async () => {
    const body = new ReadableStream({ pull: (controller) => controller.enqueue(Buffer.alloc(30_000, " ")) });
    expect((await app.server.fetch(request({ ...post(""), body, duplex: "half" }))).status).toBe(413);

    const used = request(post("{ seen }"));
    await used.text();
    expect(await (await app.server.fetch(used)).text()).toContain("The request body cannot be read");
  });

  test("rolls back a mutation whose request is aborted", async () => {
    const [entered, release, controller] = [gate(), gate(), new AbortController()];
    beforeCreate = () => (entered.open(), release.opened);
    const answered = app.server.fetch(request({ ...post(createTag("left")), signal: controller.signal }));
    await entered.opened;
    controller.abort();
    expect((await answered).status).toBe(499);
    await eventually(async () =>
      expect(
        await app.column(
          "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'",
        ),
      ).toEqual(["0"]),
    );
    release.open();
    expect(await app.column("SELECT name FROM tag WHERE name = 'left'")).toEqual([]);
  });
});

describe("server.execute", () => {
  const claims = { sub: "ada" };

  test("runs as the caller whose claims it is given, with its own context", async () => {
    expect(await app.server.execute({ query: parse("{ seen }"), claims, context: { seen: 1 } })).toEqual({
      data: { seen: '["ada",1]' },
    });
  });

  test("without claims, is refused where an anonymous request is", async () => {
    expect(await app.server.execute({ query: "{ posts { totalCount } }" })).toEqual({
      errors: [expect.objectContaining({ extensions: { code: "UNAUTHENTICATED" } })],
    });
  });

  test("takes variables as JSON would carry them, and an idempotency key", async () => {
    const query = "mutation ($data: TagCreate!) { createTag(data: $data) { tag { name } } }";
    const options = {
      query,
      variables: { data: { id: undefined, name: new Date(0) } },
      claims,
      idempotencyKey: "once",
    };
    const first = await app.server.execute(options);
    expect(first).toEqual({
      data: { createTag: { tag: { name: "1970-01-01T00:00:00.000Z" } } },
      extensions: { revision: expect.any(String) },
    });
    expect(await app.server.execute(options)).toEqual(first);
  });

  test.each([
    ["GRAPHQL_VALIDATION_FAILED", { query: "{ nothing }" }],
    ["BAD_REQUEST", {}],
    ["BAD_REQUEST", { query: "{ seen }", variables: { n: 1n } }],
  ])("gives %s in the response", async (code, options) => {
    expect((await app.server.execute({ ...options, claims })).errors?.[0].extensions).toEqual({ code });
  });
});
