import { once } from "node:events";
import http from "node:http";
import type { AddressInfo } from "node:net";
import express from "express";
import { SignJWT } from "jose";
import WebSocket from "ws";
import { Credentials } from "../../src/server/subscriptions/credentials";
import { revise } from "../history/helpers";
import { type App, startApp, useApp } from "../support/app";
import { subscribe, TRANSPORTS, webSocketUrl } from "../support/subscriptions";
import { eventually } from "../support/waiting";

const LONG = "12345678901234567890.123";
const app = useApp({
  sql: `CREATE TABLE note (id int PRIMARY KEY, owner text, body text, data jsonb);
    INSERT INTO note VALUES (1, 'a', '', '${LONG}'), (2, 'b', '', NULL);`,
});

const started: App[] = [];
async function serve(config: object) {
  started.push(await startApp({ database: app.database, config }));
  return started.at(-1)!;
}
afterEach(async () => {
  jest.restoreAllMocks();
  await Promise.all(started.splice(0).map((each) => each.close()));
});

let edits = 0;
const edit = (body = `edit ${++edits}`) => revise(app, `updateNote(key: {id: 1}, data: {body: "${body}"})`);
const NOTES = "subscription { notes { nodes { id } } }";
const BODY = "subscription { note(key: {id: 1}) { body } }";
const ids = (...list: number[]) => ({ notes: { nodes: list.map((id) => ({ id })) } });
const secret = "a secret that is long enough for HS256";
const bearer = async (claims: object) => ({
  authorization: `Bearer ${await new SignJWT({ ...claims }).setProtectedHeader({ alg: "HS256" }).sign(Buffer.from(secret))}`,
});
const ownNotes = { Note: { access: { read: ({ claims }: any) => ({ owner: { eq: claims.sub } }) } } };

/** The response to a request for events, before any of its body is read. */
async function requestEvents(server: { url: string }, query: string, headers = {}, method = "POST") {
  const search = method === "GET" ? `?${new URLSearchParams({ query })}` : "";
  const request = http.request(`${server.url}/graphql${search}`, {
    method,
    agent: false,
    headers: { accept: "text/event-stream", "content-type": "application/json", ...headers },
  });
  request.end(method === "GET" ? undefined : JSON.stringify({ query }));
  const [response] = (await once(request, "response")) as [http.IncomingMessage];
  return response.on("error", () => {});
}

async function textUntil(response: http.IncomingMessage, wanted: string) {
  let text = "";
  for await (const chunk of response) if ((text += chunk).includes(wanted)) break;
  return text;
}

/** An acknowledged socket, and the texts that it has got since. */
async function rawSocket(server: { url: string }) {
  const socket = new WebSocket(webSocketUrl(server.url), "graphql-transport-ws").on("error", () => {});
  await once(socket, "open");
  socket.send('{"type":"connection_init"}');
  await once(socket, "message");
  const messages: string[] = [];
  return { socket: socket.on("message", (data) => messages.push(String(data))), messages };
}

describe.each(TRANSPORTS)("over %s", (transport) => {
  test("the feed gives each revision with its changes, and goes on from a cursor", async () => {
    const { cursor } = (await app.ok("{ changeFeed { cursor } }")).changeFeed;
    const query = `subscription ($after: String) { changeFeed(after: $after) { cursor revision { id changes { nodes { after } } } } }`;
    const stream = subscribe(app, query, { transport, variables: { after: cursor } });
    const revisions = [await edit(`${transport} 1`), await edit(`${transport} 2`), await edit()];
    const entries = [await stream.data(), await stream.data(), await stream.data()].map(
      (data) => data.changeFeed,
    );
    expect(entries.map(({ revision }) => revision.id)).toEqual(revisions);
    expect(entries[1].revision.changes.nodes).toEqual([{ after: { body: `${transport} 2` } }]);
    const resumed = subscribe(app, query, { transport, variables: { after: entries[0].cursor } });
    expect((await resumed.data()).changeFeed).toEqual(entries[1]);
  });

  test("queries and mutations are answered once", async () => {
    const mutation = subscribe(
      app,
      `mutation { updateNote(key: {id: 2}, data: {body: "${transport}"}) { note { id } } }`,
      { transport },
    );
    expect(await mutation.next()).toEqual({
      data: { updateNote: { note: { id: 2 } } },
      extensions: { revision: expect.any(String) },
    });
    expect(await mutation.ended()).toBe("complete");
    expect(await subscribe(app, "{ note(key: {id: 2}) { body } }", { transport }).data()).toEqual({
      note: { body: transport },
    });
  });

  test.each([
    ["GRAPHQL_PARSE_FAILED", "subscription {"],
    ["GRAPHQL_VALIDATION_FAILED", "subscription { nothing }"],
    ["GRAPHQL_VALIDATION_FAILED", "subscription { notes @skip(if: true) { totalCount } }"],
    ["OPERATION_RESOLUTION_FAILURE", "query A { __typename } query B { __typename }"],
    ["BAD_USER_INPUT", "subscription ($n: Int!) { notes(first: $n) { totalCount } }"],
    ["BAD_USER_INPUT", 'subscription { changeFeed(after: "x") { cursor } }'],
    ["LIMIT_EXCEEDED", "subscription { notes(first: 1001) { nodes { id } } }"],
    [
      "LIMIT_EXCEEDED",
      `subscription { notes(where: ${"{not: ".repeat(40)}{}${"}".repeat(40)}) { totalCount } }`,
    ],
  ])("%s ends %s", async (code, query) => {
    const stream = subscribe(app, query, { transport });
    expect([await stream.code(), await stream.ended()]).toEqual([code, "complete"]);
  });

  test("only listed operations run, sent whole or by id", async () => {
    const server = await serve({ operations: { notes: NOTES } });
    expect(await subscribe(server, NOTES, { transport }).data()).toEqual(ids(1, 2));
    expect(await subscribe(server, "", { transport, extensions: { documentId: "notes" } }).data()).toEqual(
      ids(1, 2),
    );
    expect(await subscribe(server, BODY, { transport }).code()).toBe("FORBIDDEN");
  });

  test("a server takes so many subscriptions, and another when one has ended", async () => {
    const server = await serve({ limits: { subscriptions: 1 } });
    const first = subscribe(server, NOTES, { transport });
    await first.data();
    expect(await subscribe(server, BODY, { transport }).code()).toBe("LIMIT_EXCEEDED");
    first.close();
    await eventually(() => subscribe(server, BODY, { transport }).data());
  });

  test("a token is needed, decides what is seen, and ends the subscription when it expires", async () => {
    const server = await serve({ auth: { jwt: { secret } }, rules: ownNotes });
    expect(await subscribe(server, NOTES, { transport }).ended()).not.toBe("complete");
    const headers = await bearer({ sub: "b", exp: Math.ceil(Date.now() / 1000) + 3 });
    const options =
      transport === "graphql-ws"
        ? { connectionParams: { Authorization: headers.authorization } }
        : { headers };
    const stream = subscribe(server, NOTES, { transport, ...options });
    expect(
      await subscribe(server, "subscription { changeFeed { cursor } }", { transport, ...options }).code(),
    ).toBe("FORBIDDEN");
    expect([await stream.data(), await stream.code(), await stream.ended()]).toEqual([
      ids(2),
      "UNAUTHENTICATED",
      "complete",
    ]);
  });

  test("authenticate is asked again each minute: other claims change the result, and none end it", async () => {
    let claims: object | undefined = { sub: "a" };
    const server = await serve({
      auth: { authenticate: (request: any) => request.get("x-key") === "k" && claims },
      rules: ownNotes,
    });
    const timers = jest.spyOn(globalThis, "setTimeout");
    const schedules = jest.spyOn(Credentials.prototype as any, "schedule");
    const aMinutePasses = () => {
      const index = timers.mock.calls.findLastIndex(([, ms]) => ms === 60_000);
      clearTimeout(timers.mock.results[index].value);
      timers.mock.calls[index][0]();
    };
    const stream = subscribe(server, NOTES, { transport, headers: { "x-key": "k" } });
    expect(await stream.data()).toEqual(ids(1));
    claims = { sub: "b" };
    aMinutePasses();
    expect(await stream.data()).toEqual(ids(2));
    expect(schedules).toHaveBeenCalledTimes(2);
    claims = undefined;
    aMinutePasses();
    expect(await stream.code()).toBe("UNAUTHENTICATED");
  });

  test("closing the server cuts the connection, so that the client tries again", async () => {
    const server = await serve({});
    const stream = subscribe(server, NOTES, { transport });
    await stream.data();
    await server.close();
    expect(await stream.ended()).not.toBe("complete");
  });

  test("they work in the application's own server", async () => {
    const own = express().use("/api", app.server.middleware).listen(0, "127.0.0.1");
    await once(own.on("upgrade", app.server.upgrade), "listening");
    const stream = subscribe({ url: `http://127.0.0.1:${(own.address() as AddressInfo).port}/api` }, NOTES, {
      transport,
    });
    expect(await stream.data()).toEqual(ids(1, 2));
    stream.close();
    own.closeAllConnections();
    await once(own.close(), "close");
  });
});

test("long numbers keep their digits, in both directions", async () => {
  const query = "subscription ($n: JSON) { notes(where: {data: {eq: $n}}) { nodes { data } } }";
  const { socket, messages } = await rawSocket(app);
  socket.send(`{"id":"1","type":"subscribe","payload":{"query":"${query}","variables":{"n":${LONG}}}}`);
  await eventually(() => expect(messages[0]).toContain(`[{"data":${LONG}}]`));
  socket.close();
  const response = await requestEvents(app, query.replace("($n: JSON)", "").replace("$n", LONG));
  expect(await textUntil(response, "}]")).toContain(`[{"data":${LONG}}]`);
});

test("a subscriber that stops reading is dropped, and the others go on", async () => {
  const server = await serve({ limits: { subscriptions: 3 } });
  const large = `subscription { note(key: {id: 1}) { ${Array.from({ length: 10 }, (_, n) => `b${n}: body`).join(" ")} } }`;
  const reader = subscribe(server, large);
  await reader.data();
  const response = await requestEvents(server, large);
  const { socket, messages } = await rawSocket(server);
  socket.send(JSON.stringify({ id: "1", type: "subscribe", payload: { query: large } }));
  await eventually(() => expect(messages).toHaveLength(1));
  socket.pause();
  for (let n = 0; n < 40; n++) {
    await edit(`${n}`.padEnd(50_000, "x"));
    await reader.data();
  }
  // Their places come free.
  for (let n = 0; n < 2; n++) await eventually(() => subscribe(server, NOTES).data());
  socket.terminate();
  response.destroy();
  await edit();
  await reader.data();
});

describe("an event stream", () => {
  test("of the feed starts by the time that its headers come", async () => {
    await edit();
    const response = await requestEvents(app, "subscription { changeFeed { revision { id } } }");
    const id = await edit();
    expect(await textUntil(response, "}}}")).toBe(
      `:\n\nevent: next\ndata: {"data":{"changeFeed":{"revision":{"id":"${id}"}}}}\n\n`,
    );
  });

  test("is given to a client that also takes JSON only for a subscription", async () => {
    const accept = "application/graphql-response+json, application/json, text/event-stream";
    for (const [query, type] of [
      ["{ __typename }", "json"],
      ["{", "json"],
      [NOTES, "event-stream"],
    ]) {
      expect((await requestEvents(app, query, { accept })).destroy().headers["content-type"]).toContain(type);
    }
    expect((await app.fails("GRAPHQL_VALIDATION_FAILED", NOTES)).message).toContain("text/event-stream");
  });

  test("by GET runs no mutation, and nothing for another site", async () => {
    expect(await textUntil(await requestEvents(app, NOTES, {}, "GET"), "]")).toContain('"id":2');
    const mutation = await requestEvents(
      app,
      "mutation { deleteNote(key: {id: 2}) { __typename } }",
      {},
      "GET",
    );
    expect(await textUntil(mutation, "complete")).toContain("must be sent by POST");
    expect(
      (await requestEvents(app, NOTES, { "sec-fetch-site": "cross-site" }, "GET")).resume().statusCode,
    ).toBe(403);
    expect((await requestEvents(app, NOTES, { host: "other.example" })).resume().statusCode).toBe(403);
  });
});

describe("a WebSocket", () => {
  const refusal = async (server: App, headers: Record<string, string>) =>
    (await subscribe(server, NOTES, { headers }).ended()).message;

  test("meets the Host check and cors", async () => {
    expect(await refusal(app, { host: "other.example" })).toContain("403");
    for (const origin of ["https://other.example", "null", "http://127.0.0.1:1"]) {
      expect(await refusal(app, { origin })).toContain("403");
    }
    await subscribe(app, NOTES, { headers: { origin: app.url } }).data();
    const server = await serve({ cors: { origin: [/\.example\.com$/] } });
    await subscribe(server, NOTES, { headers: { origin: "https://app.example.com" } }).data();
    expect(await refusal(server, { origin: "https://other.example" })).toContain("403");
  });

  test("from another origin brings cookies only if cors allows credentials, and no header in its parameters", async () => {
    const auth = {
      authenticate: (request: any) => ({ sub: request.get("cookie") ?? request.get("x-user") ?? "b" }),
    };
    const options = {
      headers: { origin: "https://app.example", cookie: "a" },
      connectionParams: { "x-user": "a" },
    };
    for (const [credentials, id] of [
      [true, 1],
      [false, 2],
    ] as const) {
      const server = await serve({
        auth,
        rules: ownNotes,
        cors: { origin: "https://app.example", credentials },
      });
      expect(await subscribe(server, NOTES, options).data()).toEqual(ids(id));
    }
  });

  test.each([
    ["{", 4400],
    ['"{}"', 4400],
    ['{"type":"connection_ack"}', 4400],
    ["[".repeat(200), 4400],
    [" ".repeat(2_000), 1009],
  ])("is closed by a message that breaks the protocol or a limit (%#)", async (message, code) => {
    const { socket } = await rawSocket(await serve({ limits: { bodyBytes: 1_000 } }));
    socket.send(message);
    expect((await once(socket, "close"))[0]).toBe(code);
  });

  test("is not taken for an offer of h2c, which is answered as any request", async () => {
    const headers = {
      accept: "*/*",
      connection: "Upgrade, HTTP2-Settings",
      upgrade: "h2c",
      "http2-settings": "",
    };
    expect(await textUntil(await requestEvents(app, "{ __typename }", headers), "\n")).toContain("Query");
  });
});
