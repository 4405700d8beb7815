import { GraphQLError } from "graphql";
import { LostRace } from "../../src/errors/errors";
import { useApp } from "../support/app";
import { eventually, gate } from "../support/waiting";
import { BLOG, createTag, postBody, recordingLogger } from "../server/blog";

const { logger, lines } = recordingLogger();
let onCreate: (event: any) => unknown;
beforeEach(() => {
  onCreate = () => {};
  lines.length = 0;
});

const app = useApp({
  each: true,
  sql: `${BLOG}
    CREATE TABLE seat (id int PRIMARY KEY, code text, UNIQUE (code) DEFERRABLE INITIALLY DEFERRED);
    INSERT INTO seat VALUES (1, 'A');
    CREATE VIEW faulty AS SELECT current_setting('private') AS note;`,
  config: {
    logger,
    context: (request: any) => ({ tenant: request.get("x-tenant"), claims: { role: "forged" } }),
    rules: { Tag: { beforeCreate: (event: any) => onCreate(event) } },
  },
});
const tags = () => app.column("SELECT name FROM tag WHERE id > 2 ORDER BY id");

describe("a mutation", () => {
  test("names the revision that it made", async () => {
    expect(await app.send(createTag("new"))).toEqual({
      data: { createTag: { tag: { name: "new" } } },
      extensions: { revision: "1" },
    });
    expect(await tags()).toEqual(["new"]);
  });

  test("that changes nothing names none", async () => {
    expect(
      await app.send(`mutation { updatePost(key: { id: 1 }, data: { title: "first" }) { post { id } } }`),
    ).toEqual({ data: { updatePost: { post: { id: 1 } } } });
  });

  test("reports no field as a success once one has failed", async () => {
    const response = await app.send(`mutation {
      a: createTag(data: { name: "a" }) { tag { name } }
      b: updatePost(key: { id: 9 }, data: { title: "x" }) { post { id } }
      c: createTag(data: { name: "c" }) { tag { name } }
    }`);
    expect(response).toEqual({
      data: null,
      errors: [
        {
          message: expect.stringContaining("Post"),
          locations: [{ line: 3, column: 7 }],
          path: ["b"],
          extensions: { code: "NOT_FOUND", entity: "Post", field: "id" },
        },
      ],
    });
    expect(await tags()).toEqual([]);
  });

  test.each(["", "@dryRun"])(
    "%s that breaks a deferred constraint is the client's error",
    async (directive) => {
      await app.fails(
        "UNIQUE_VIOLATION",
        `mutation ${directive} { createTag(data: { name: "a" }) { __typename }
        createSeat(data: { id: 2, code: "A" }) { __typename } }`,
      );
      expect(await tags()).toEqual([]);
    },
  );

  test("with @dryRun answers in full, and leaves no row, revision or effect", async () => {
    const effect = jest.fn();
    onCreate = ({ uow }) => uow.afterCommit(effect);
    expect(await app.send(createTag("new").replace("mutation", "mutation @dryRun"))).toEqual({
      data: { createTag: { tag: { name: "new" } } },
    });
    expect(await tags()).toEqual([]);
    expect(await app.ok("{ revisions { totalCount } }")).toEqual({ revisions: { totalCount: 0 } });
    expect(effect).not.toHaveBeenCalled();
  });

  test("runs again after a lost race, and only the last attempt's effects run", async () => {
    const effects: number[] = [];
    let attempts = 0;
    onCreate = ({ uow }) => {
      const attempt = ++attempts;
      uow.afterCommit(() => effects.push(attempt));
      if (attempt < 3) throw new LostRace();
    };
    await app.ok(createTag("new"));
    expect(effects).toEqual([3]);
    expect(await tags()).toEqual(["new"]);
    expect(lines.at(-1)).toMatchObject({ msg: "operation", retries: 2 });
  });

  test("is rolled back when its client disconnects", async () => {
    const [entered, release] = [gate(), gate()];
    onCreate = () => (entered.open(), release.opened);
    const client = new AbortController();
    const sent = fetch(`${app.url}/graphql`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ query: createTag("new") }),
      signal: client.signal,
    });
    await entered.opened;
    client.abort();
    await expect(sent).rejects.toMatchObject({ name: "AbortError" });
    await eventually(() => expect(lines.at(-1)).toMatchObject({ codes: ["UNAVAILABLE"] }));
    release.open();
    await app.ok(createTag("later"));
    expect(await tags()).toEqual(["later"]);
  });

  test("gives hooks the application's context, which cannot forge claims", async () => {
    let seen: any;
    onCreate = ({ context }) => (seen = context);
    await app.ok(createTag("new"), {}, { "x-tenant": "north", "x-request-id": "r-1" });
    expect([seen.tenant, seen.claims, seen.requestId]).toEqual(["north", {}, "r-1"]);
  });
});

describe("afterCommit", () => {
  test("sees the committed rows, and a failing effect spoils neither the next nor the response", async () => {
    let seen;
    onCreate = ({ uow }) => {
      uow.afterCommit(() => Promise.reject(new Error("no mail server")));
      uow.afterCommit(async () => (seen = await tags()));
    };
    await app.ok(createTag("new"));
    await eventually(() => expect(seen!).toEqual(["new"]));
    expect(lines).toContainEqual(
      expect.objectContaining({
        msg: "afterCommit effect failed",
        error: expect.objectContaining({ message: "no mail server" }),
      }),
    );
  });

  test("does not hold back the response for an effect that takes long", async () => {
    const release = gate();
    onCreate = ({ uow }) => uow.afterCommit(() => release.opened);
    expect(await app.ok(createTag("new"))).toEqual({ createTag: { tag: { name: "new" } } });
    release.open();
  });
});

describe("an Idempotency-Key", () => {
  const key = { "idempotency-key": "k" };
  const mutation = "mutation ($data: PostCreate!) { createPost(data: $data) { post { id meta } } }";

  test("replays the first response byte for byte, whatever the order of the variables' keys", async () => {
    const send = (data: string) =>
      postBody(app.url, `{"query":${JSON.stringify(mutation)},"variables":{"data":${data}}}`, key);
    const first = await send('{"title":"a","meta":[12345678901234567890123]}');
    const second = await send('{"meta":[12345678901234567890123],"title":"a"}');
    expect(first.text).toBe(
      '{"data":{"createPost":{"post":{"id":3,"meta":[12345678901234567890123]}}},"extensions":{"revision":"1"}}\n',
    );
    expect(second.text).toBe(first.text);
    expect(await app.column("SELECT count(*) FROM post")).toEqual(["3"]);
  });

  test("runs effects once", async () => {
    const effect = jest.fn();
    onCreate = ({ uow }) => uow.afterCommit(effect);
    await Promise.all([1, 2, 3].map(() => app.ok(createTag("new"), {}, key)));
    expect(effect).toHaveBeenCalledTimes(1);
  });

  test("is a conflict with other variables", async () => {
    await app.ok(mutation, { data: { title: "a" } }, key);
    await app.fails("CONFLICT", mutation, { data: { title: "b" } }, key);
  });

  test("is used up by neither a failure nor a dry run", async () => {
    await app.fails("UNIQUE_VIOLATION", createTag("news"), {}, key);
    await app.ok(createTag("dry").replace("mutation", "mutation @dryRun"), {}, key);
    await app.ok(createTag("new"), {}, key);
    expect(await tags()).toEqual(["new"]);
  });
});

describe("errors", () => {
  test("a bug in a hook is logged, and the client gets only a request id", async () => {
    onCreate = () => {
      throw new TypeError("secret detail");
    };
    const response = await app.post(createTag("new"));
    const requestId = response.headers.get("x-request-id");
    expect(JSON.parse(await response.text())).toEqual({
      data: null,
      errors: [
        {
          message: `The server failed unexpectedly. Its log has the detail, under the request id ${requestId}.`,
          locations: [{ line: 1, column: 12 }],
          path: ["createTag"],
          extensions: { code: "INTERNAL_SERVER_ERROR", requestId },
        },
      ],
    });
    expect(lines).toContainEqual({
      level: 50,
      msg: "internal error",
      requestId,
      error: { type: "TypeError", message: "secret detail", stack: expect.stringContaining(__filename) },
    });
  });

  test("a hook that throws something other than an Error is hidden too", async () => {
    onCreate = () => Promise.reject({ password: "hunter2" });
    const error = await app.fails("INTERNAL_SERVER_ERROR", createTag("new"));
    expect(JSON.stringify(error)).not.toContain("hunter2");
  });

  test("an application's own GraphQLError reaches the client", async () => {
    onCreate = () => {
      throw new GraphQLError("Out of credit.", { extensions: { code: "PAYMENT_REQUIRED", balance: 0 } });
    };
    expect(await app.fails("PAYMENT_REQUIRED", createTag("new"))).toMatchObject({
      message: "Out of credit.",
      extensions: { code: "PAYMENT_REQUIRED", balance: 0 },
    });
  });

  test("a null variable for a required argument is the client's error", async () => {
    await app.fails("BAD_USER_INPUT", "query ($key: PostKey = { id: 1 }) { post(key: $key) { id } }", {
      key: null,
    });
  });

  test("a bad literal names its field", async () => {
    const { errors } = await app.send(`mutation { createPost(data: { title: 7 }) { __typename } }`);
    expect(errors[0].message).toContain("data.title");
  });
});

describe("the log", () => {
  test("has one line for an operation", async () => {
    lines.length = 0;
    await app.ok(`query Titles { posts(where: { title: { eq: "private" } }) { nodes { title } } }`);
    expect(lines).toEqual([
      {
        level: 30,
        msg: "operation",
        requestId: expect.any(String),
        operationName: "Titles",
        operationType: "query",
        status: 200,
        durationMs: expect.any(Number),
        statements: expect.any(Number),
        retries: 0,
      },
    ]);
  });

  test("holds no value of a user's, even where PostgreSQL's message quotes one", async () => {
    await app.fails("INTERNAL_SERVER_ERROR", "{ faulties { nodes { note } } }");
    await app.send(`{ post(key: { id: "private" }) { id } }`);
    await postBody(app.url, "{ private");
    expect(JSON.stringify(lines)).toContain("42704");
    expect(JSON.stringify(lines)).not.toContain("private");
  });
});
