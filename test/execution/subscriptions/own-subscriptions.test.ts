import "reflect-metadata";
import { EventEmitter, on } from "node:events";
import { printSchema } from "graphql";
import {
  Arg,
  Authorized,
  Ctx,
  Field,
  Int,
  Mutation,
  ObjectType,
  Query,
  Resolver,
  Root,
  Subscription,
} from "type-graphql";
import type { Context } from "../../../src";
import { startApp, useApp } from "../../support/app";
import { subscribe, TRANSPORTS } from "../../support/subscriptions";
import { eventually } from "../../support/waiting";

const topics = new EventEmitter();
const pubSub = {
  publish: (topic: string, payload: unknown) => void topics.emit(topic, payload),
  subscribe: (topic: string) => on(topics, topic),
};

@ObjectType("Post")
class Post {}

@Resolver()
class Announcements {
  @Mutation(() => Boolean)
  announce(@Arg("id", () => Int) id: number, @Ctx() { uow }: Context) {
    uow.afterCommit(() => pubSub.publish("announced", id));
    return true;
  }

  @Subscription(() => Post, {
    nullable: true,
    topics: "announced",
    filter: ({ payload: [id], args }) => id >= args.from,
  })
  announced(@Root() [id]: number[], @Arg("from", () => Int) _from: number, @Ctx() { uow }: Context) {
    if (id === 9) throw new Error("The password is hunter2.");
    return uow.get("Post", { id });
  }

  @Subscription(() => Int, {
    async *subscribe() {
      yield* [1, 2];
    },
  })
  posts(@Root() n: number) {
    return n;
  }

  @Authorized()
  @Subscription(() => Int, { topics: "guarded" })
  guarded() {
    return 0;
  }
}

const app = useApp({
  sql: `CREATE TABLE post (id int PRIMARY KEY, title text); CREATE TABLE remark (id int PRIMARY KEY, post_id int REFERENCES post);
    INSERT INTO post VALUES (1, 'first'), (2, 'second'), (3, 'hidden'); INSERT INTO remark VALUES (1, 2);`,
  config: {
    resolvers: [Announcements],
    resolverOptions: { pubSub, authChecker: () => false },
    rules: { Post: { access: { read: () => ({ title: { ne: "hidden" } }) } } },
  },
});

describe.each(TRANSPORTS)("over %s", (transport) => {
  test("each event is resolved as a query of the subscriber's, and the topic is left at the end", async () => {
    const stream = subscribe(
      app,
      "subscription ($from: Int!) { announced(from: $from) { title remarks { totalCount } } }",
      {
        transport,
        variables: { from: 2 },
      },
    );
    await eventually(() => expect(topics.listenerCount("announced")).toBe(1));
    for (const id of [1, 2, 9, 3]) await app.ok(`mutation { announce(id: ${id}) }`);
    expect(await stream.data()).toEqual({ announced: { title: "second", remarks: { totalCount: 1 } } });
    const { errors } = await stream.next();
    expect([errors[0].extensions.code, JSON.stringify(errors).includes("hunter2")]).toEqual([
      "INTERNAL_SERVER_ERROR",
      false,
    ]);
    expect(await stream.data()).toEqual({ announced: null });
    stream.close();
    await eventually(() => expect(topics.listenerCount("announced")).toBe(0));
  });

  test("it completes when its source does, and a live query gives way to its name", async () => {
    const stream = subscribe(app, "subscription { posts }", { transport });
    expect([await stream.data(), await stream.data(), await stream.ended()]).toEqual([
      { posts: 1 },
      { posts: 2 },
      "complete",
    ]);
    expect(await subscribe(app, "subscription { posts2 { totalCount } }", { transport }).data()).toEqual({
      posts2: { totalCount: 2 },
    });
  });

  test("@Authorized is checked before it subscribes", async () => {
    expect(await subscribe(app, "subscription { guarded }", { transport }).code()).toBe("UNAUTHENTICATED");
    expect(topics.listenerCount("guarded")).toBe(0);
  });
});

test("they need no history, but topics need a pubSub", async () => {
  const config = {
    history: false,
    resolvers: [Announcements],
    resolverOptions: { authChecker: () => false },
  };
  await expect(startApp({ database: app.database, config })).rejects.toThrow("set resolverOptions.pubSub");
  const plain = await startApp({
    database: app.database,
    config: { ...config, resolverOptions: { ...config.resolverOptions, pubSub } },
  });
  expect(
    await subscribe(plain, "subscription { posts }")
      .data()
      .finally(() => plain.close()),
  ).toEqual({ posts: 1 });
});

test("a type of the user's that is called Subscription keeps its name", async () => {
  @ObjectType("Subscription")
  class Plan {
    @Field(() => String) post!: string;
  }
  @Resolver()
  class Billing {
    @Query(() => Plan)
    plan() {
      return { post: "monthly" };
    }
  }
  const billing = await startApp({ database: app.database, config: { resolvers: [Billing] } });
  try {
    expect(await billing.ok("{ plan { __typename post } }")).toEqual({
      plan: { __typename: "Subscription", post: "monthly" },
    });
    expect(printSchema(billing.server.schema)).toContain("subscription: Subscription2");
    expect(await subscribe(billing, "subscription { post(key: {id: 1}) { title } }").data()).toEqual({
      post: { title: "first" },
    });
  } finally {
    await billing.close();
  }
});
