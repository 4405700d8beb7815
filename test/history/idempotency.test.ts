import { removeExpiredKeys } from "../../src/history/storage/idempotency";
import { useApp } from "../support/app";

const sql = "CREATE TABLE note (id serial PRIMARY KEY, body text NOT NULL UNIQUE)";
const create = (body: string, directive = "") =>
  `mutation ${directive} { createNote(data: {body: "${body}"}) { note { id _revision } } }`;
const keyed = (user = "a") => ({ "idempotency-key": "once", "x-user": user });
const auth = { authenticate: (request: any) => ({ sub: request.headers["x-user"] }) };

describe.each(["read committed", "serializable"])("Idempotency-Key under %s", (isolation) => {
  const app = useApp({ sql, config: { auth, isolation }, each: true });
  const bodies = () => app.column("SELECT body FROM note ORDER BY 1");

  test("a mutation sent many times at once is applied once, and all get the first response", async () => {
    const responses = await Promise.all([1, 2, 3, 4, 5].map(() => app.send(create("x"), {}, keyed())));
    const first = {
      data: { createNote: { note: { id: 1, _revision: "1" } } },
      extensions: { revision: "1" },
    };
    expect(responses).toEqual(responses.map(() => first));
    expect(await bodies()).toEqual(["x"]);
  });

  test("a key is a conflict for another request, and free for another actor", async () => {
    await app.ok(create("x"), {}, keyed());
    await app.fails("CONFLICT", create("y"), {}, keyed());
    await app.ok(create("z"), {}, keyed("b"));
    expect(await bodies()).toEqual(["x", "z"]);
  });

  test("neither a failure nor a dry run uses up a key", async () => {
    await app.run("INSERT INTO note (body) VALUES ('taken')");
    await app.fails("UNIQUE_VIOLATION", create("taken"), {}, keyed());
    await app.ok(create("x", "@dryRun"), {}, keyed());
    await app.ok(create("y"), {}, keyed());
    expect(await bodies()).toEqual(["taken", "y"]);
  });

  test("a key can be used again after 24 hours", async () => {
    await app.ok(create("x"), {}, keyed());
    await app.run(
      "UPDATE relata.idempotency_key SET expires_at = expires_at - interval '23 hours 59 minutes'",
    );
    await app.fails("CONFLICT", create("y"), {}, keyed());
    await app.run("UPDATE relata.idempotency_key SET expires_at = expires_at - interval '1 minute'");
    await app.ok(create("y"), {}, keyed());
    expect(await bodies()).toEqual(["x", "y"]);
  });

  test("the sweep removes expired keys, however many, and no others", async () => {
    await app.ok(create("x"), {}, keyed());
    await app.run(
      `INSERT INTO relata.idempotency_key SELECT int4send(n), '', now(), '{}' FROM generate_series(1, 2500) n`,
    );
    await removeExpiredKeys({ query: app.rows });
    expect(await app.column("SELECT expires_at > now() FROM relata.idempotency_key")).toEqual(["t"]);
  });
});

describe("a stored response", () => {
  const authenticate = (request: any) => {
    const claims = JSON.parse(request.headers["x-claims"]);
    return claims.teams ? { ...claims, teams: new Set(claims.teams.map(BigInt)) } : claims;
  };
  const app = useApp({ sql, config: { auth: { authenticate } }, each: true });
  const as = (claims: object) => ({ "idempotency-key": "once", "x-claims": JSON.stringify(claims) });

  test("goes to a refreshed token of the same login", async () => {
    const first = await app.send(
      create("x"),
      {},
      as({ sub: "a", org: { id: 1, role: "r" }, iat: 1, exp: 2, jti: "x" }),
    );
    const refreshed = { org: { role: "r", id: 1 }, sub: "a", iat: 3, exp: 4, nbf: 3, jti: "y" };
    expect(await app.send(create("x"), {}, as(refreshed))).toEqual(first);
  });

  test.each([
    ["with the same subject", { sub: "a", org: 1 }, { sub: "a", org: 2 }],
    ["with no subject", { user: 1 }, { user: 2 }],
    ["with no claims at all", { user: 1 }, {}],
    ["whose claims JSON cannot hold", { teams: [1] }, { teams: [2] }],
  ])("is a conflict for another caller %s", async (_, first, second) => {
    await app.ok(create("x"), {}, as(first));
    expect((await app.fails("CONFLICT", create("x"), {}, as(second))).message).toMatch(/other claims/);
    expect(await app.column("SELECT body FROM note")).toEqual(["x"]);
  });

  test("that was stored without claims goes to the same actor", async () => {
    const stored = {
      data: { createNote: { note: { id: 9, _revision: "7" } } },
      extensions: { revision: "7" },
    };
    await app.run(
      "INSERT INTO relata.idempotency_key VALUES (sha256($1), sha256($2), now() + '1 hour', $3)",
      [
        Buffer.from('["a","once"]'),
        Buffer.from(JSON.stringify([create("x"), null, []])),
        JSON.stringify(stored),
      ],
    );
    expect(await app.send(create("x"), {}, as({ sub: "a", org: 2 }))).toEqual(stored);
  });
});
