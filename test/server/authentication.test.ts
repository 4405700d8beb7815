import { once } from "node:events";
import http from "node:http";
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { type App, startApp, useApp } from "../support/app";
import { BLOG, createTag, postBody, rawRequest } from "./blog";

const secret = "a secret that is long enough for HS256";
const bytes = (text: string) => new TextEncoder().encode(text);
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
const sign = async (claims: object, key: any = bytes(secret), header = { alg: "HS256" }) =>
  bearer(await new SignJWT({ ...claims }).setProtectedHeader(header).sign(key));
const HELLO = "{ __typename }";

const base = useApp({ sql: BLOG });
const started: App[] = [];
async function serve(config: object) {
  started.push(await startApp({ database: base.database, config }));
  return started.at(-1)!;
}
afterEach(() => Promise.all(started.splice(0).map((app) => app.close())));

describe("with a JWT secret", () => {
  const valid = { sub: "ada", iss: "us", aud: "api" };
  const app = useApp({
    sql: BLOG,
    config: {
      auth: { jwt: { secret, issuer: "us", audience: "api" }, history: ({ claims }: any) => claims.auditor },
      rules: { Post: { access: { read: ({ claims }: any) => ({ title: { eq: claims.title } }) } } },
    },
  });

  test("the claims reach the rules, and the subject is the revision's actor", async () => {
    const headers = await sign({ ...valid, title: "second", auditor: true });
    await app.ok(createTag("new"), {}, headers);
    expect(await app.ok("{ posts { nodes { id } } revisions { nodes { actor } } }", {}, headers)).toEqual({
      posts: { nodes: [{ id: 2 }] },
      revisions: { nodes: [{ actor: "ada" }] },
    });
  });

  test("history is closed to callers whom auth.history does not admit", async () => {
    await app.fails("FORBIDDEN", "{ revisions { totalCount } }", {}, await sign(valid));
  });

  test("an Idempotency-Key belongs to its actor", async () => {
    for (const sub of ["ada", "bob"]) {
      await app.ok(createTag(sub), {}, { ...(await sign({ ...valid, sub })), "idempotency-key": "same" });
    }
    expect(await app.column("SELECT name FROM tag WHERE name IN ('ada', 'bob') ORDER BY 1")).toEqual([
      "ada",
      "bob",
    ]);
  });

  test.each<[string, () => Promise<object> | object, string]>([
    ["no token", () => ({}), "needs a token"],
    ["another scheme", () => ({ authorization: "Basic YTpi" }), "not of the form"],
    ["a malformed token", () => bearer("a.b.c"), "malformed"],
    ["an unsigned token", () => bearer(new UnsecuredJWT(valid).encode()), "not signed"],
    ["another secret", () => sign(valid, bytes(`${secret}!`)), "not signed"],
    ["an expired token", () => sign({ ...valid, exp: 1 }), "expired"],
    ["a token that is not valid yet", () => sign({ ...valid, nbf: 2 ** 40 }), '"nbf"'],
    ["another issuer", () => sign({ ...valid, iss: "them" }), '"iss"'],
    ["another audience", () => sign({ ...valid, aud: "web" }), '"aud"'],
  ])("%s gets 401", async (_, headers, reason) => {
    const response = await postBody(app.url, JSON.stringify({ query: HELLO }), (await headers()) as any);
    expect([response.status, response.headers["www-authenticate"], response.body]).toEqual([
      401,
      "Bearer",
      { errors: [{ message: expect.stringContaining(reason), extensions: { code: "UNAUTHENTICATED" } }] },
    ]);
  });

  test("health checks need no token, and GraphiQL's page names nothing of the schema", async () => {
    expect((await fetch(`${app.url}/readyz`)).status).toBe(200);
    expect(await (await fetch(`${app.url}/graphiql`)).text()).not.toMatch(/posts|tags/);
  });

  test("anonymous admits a request with no token, but not one with a bad token", async () => {
    const open = await serve({ auth: { jwt: { secret }, anonymous: true } });
    await open.ok(HELLO);
    await open.fails("UNAUTHENTICATED", HELLO, {}, await sign({ exp: 1 }));
  });
});

test("clockTolerance admits a token from a clock that is a little off, and the refusal names it", async () => {
  const now = Math.floor(Date.now() / 1000);
  const strict = await serve({ auth: { jwt: { secret } } });
  const refusal = await strict.fails("UNAUTHENTICATED", HELLO, {}, await sign({ nbf: now + 100 }));
  expect(refusal.message).toContain("auth.jwt.clockTolerance");

  const app = await serve({ auth: { jwt: { secret, clockTolerance: 200 } } });
  await app.ok(HELLO, {}, await sign({ nbf: now + 100 }));
  await app.ok(HELLO, {}, await sign({ exp: now - 100 }));
  await app.fails("UNAUTHENTICATED", HELLO, {}, await sign({ nbf: now + 400 }));
  await app.fails("UNAUTHENTICATED", HELLO, {}, await sign({ exp: now - 400 }));
});

describe("with a key set", () => {
  let keys: Awaited<ReturnType<typeof generateKeyPair>>;
  let jwks: string;
  let origin: string;
  const issuer = http.createServer((request, response) =>
    request.url === "/jwks" ? response.end(jwks) : response.writeHead(500).end(),
  );
  beforeAll(async () => {
    keys = await generateKeyPair("ES256");
    jwks = JSON.stringify({ keys: [await exportJWK(keys.publicKey)] });
    await once(issuer.listen(0, "127.0.0.1"), "listening");
    origin = `http://127.0.0.1:${(issuer.address() as any).port}`;
  });
  afterAll(() => {
    issuer.close().closeAllConnections();
  });

  test("only tokens signed with its keys pass", async () => {
    const app = await serve({ auth: { jwt: { jwksUrl: `${origin}/jwks` } } });
    await app.ok(HELLO, {}, await sign({}, keys.privateKey, { alg: "ES256" }));
    const stranger = await generateKeyPair("ES256");
    await app.fails("UNAUTHENTICATED", HELLO, {}, await sign({}, stranger.privateKey, { alg: "ES256" }));
    await app.fails("UNAUTHENTICATED", HELLO, {}, await sign({}, bytes(jwks)));
  });

  test("a token that names no key is tried against each, as during a rotation", async () => {
    const [next, stranger] = await Promise.all([generateKeyPair("ES256"), generateKeyPair("ES256")]);
    jwks = JSON.stringify({ keys: [await exportJWK(keys.publicKey), await exportJWK(next.publicKey)] });
    const app = await serve({ auth: { jwt: { jwksUrl: `${origin}/jwks` } } });
    const signed = ({ privateKey }: typeof keys, claims = {}) => sign(claims, privateKey, { alg: "ES256" });
    await app.ok(HELLO, {}, await signed(keys));
    await app.ok(HELLO, {}, await signed(next));
    await app.fails("UNAUTHENTICATED", HELLO, {}, await signed(stranger));
    const expired = await app.fails("UNAUTHENTICATED", HELLO, {}, await signed(next, { exp: 1 }));
    expect(expired.message).toContain("it has expired");
  });

  test.each([
    ["a", "b", "c"],
    [undefined, undefined, undefined],
  ])("a key is good from the moment it is published (%s)", async (...kids) => {
    const app = await serve({ auth: { jwt: { jwksUrl: `${origin}/jwks` } } });
    for (const kid of kids) {
      const { publicKey, privateKey } = await generateKeyPair("ES256");
      jwks = JSON.stringify({ keys: [{ ...(await exportJWK(publicKey)), kid }] });
      await app.ok(HELLO, {}, await sign({}, privateKey, { alg: "ES256", kid } as any));
    }
  });

  test("tokens with unknown keys share their fetches", async () => {
    const app = await serve({ auth: { jwt: { jwksUrl: `${origin}/jwks` } } });
    const headers = await sign({}, keys.privateKey, { alg: "ES256", kid: "unknown" } as any);
    const onFetch = jest.fn();
    issuer.on("request", onFetch);
    await Promise.all(Array.from({ length: 30 }, () => app.fails("UNAUTHENTICATED", HELLO, {}, headers)));
    issuer.off("request", onFetch);
    expect(onFetch.mock.calls.length).toBeLessThan(10);
  });

  test("an issuer that is down is not blamed on the token", async () => {
    const app = await serve({ auth: { jwt: { jwksUrl: `${origin}/down` } } });
    await app.fails("UNAVAILABLE", HELLO, {}, await sign({}, keys.privateKey, { alg: "ES256" }));
  });
});

test("authenticate gives the claims, and nothing from it is a refusal", async () => {
  const authenticate = async (request: any) => {
    if (request.get("x-key") === "crash") throw new Error("secret detail");
    return request.get("x-key") === "right" ? { sub: 42 } : null;
  };
  const app = await serve({ auth: { authenticate } });
  await app.fails("UNAUTHENTICATED", HELLO, {}, { "x-key": "wrong" });
  expect((await app.fails("INTERNAL_SERVER_ERROR", HELLO, {}, { "x-key": "crash" })).message).not.toContain(
    "secret",
  );
  await app.ok(createTag("keyed"), {}, { "x-key": "right" });
  expect(await app.ok("{ revisions(first: 1) { nodes { actor } } }", {}, { "x-key": "right" })).toEqual({
    revisions: { nodes: [{ actor: "42" }] },
  });
});

describe("without auth", () => {
  const statusFor = async (app: App, host: string) =>
    (await postBody(app.url, JSON.stringify({ query: HELLO }), { host })).status;

  test("the server refuses to listen beyond loopback", async () => {
    await expect(base.server.listen({ host: "0.0.0.0", port: 0 })).rejects.toThrow("--allow-anonymous");
  });

  test.each([
    ["localhost:4000", 200],
    ["app.localhost", 200],
    ["[::1]:4000", 200],
    ["rebound.example", 403],
    ["localhost.rebound.example", 403],
    ["127.0.0.1.rebound.example", 403],
  ])("the Host %s gets %i", async (host, status) => {
    expect(await statusFor(base, host)).toBe(status);
    expect((await rawRequest(`${base.url}/graphiql`, { headers: { host } })).status).toBe(status);
  });

  test("allowedHosts adds names", async () => {
    const app = await serve({ allowedHosts: ["API.example", "*.internal.example"] });
    const hosts = ["api.example:443", "a.internal.example", "notinternal.example"];
    expect(await Promise.all(hosts.map((host) => statusFor(app, host)))).toEqual([200, 200, 403]);
  });
});

describe("CORS", () => {
  const allowedOrigin = async (app: App, origin: string) => {
    const headers = { origin, "access-control-request-method": "POST" };
    const response = await rawRequest(`${app.url}/graphql`, { method: "OPTIONS", headers });
    return response.headers["access-control-allow-origin"];
  };

  test("is closed by default", async () => {
    expect(await allowedOrigin(base, "https://app.example")).toBeUndefined();
  });

  test("opens to the configured origins, whose preflight needs no token", async () => {
    const app = await serve({ cors: { origin: ["https://app.example"] }, auth: { jwt: { secret } } });
    expect(await allowedOrigin(app, "https://app.example")).toBe("https://app.example");
    expect(await allowedOrigin(app, "https://other.example")).toBeUndefined();
  });
});
