import "reflect-metadata";
import { Ctx, FieldResolver, ObjectType, Resolver } from "type-graphql";
import { useApp } from "../support/app";
import { subscribe } from "../support/subscriptions";

@ObjectType("Board")
class Board {}

@Resolver(() => Board)
class BoardResolver {
  @FieldResolver(() => String)
  plan(@Ctx() { plan }: { plan: string }) {
    return plan;
  }
}

const sessions: Record<string, { org: number }> = { ann: { org: 1 }, bob: { org: 1 } };
const plans: Record<string, string> = { ann: "paid", bob: "paid" };

const app = useApp({
  sql: `CREATE TABLE board (id int PRIMARY KEY, org_id int, name text);
    INSERT INTO board VALUES (1, 1, 'one'), (2, 2, 'two');`,
  config: {
    resolvers: [BoardResolver],
    auth: { authenticate: (request: any) => sessions[request.get("user")] },
    context: (request: any) => ({ plan: plans[request.get("user")] }),
    rules: { Board: { access: { read: ({ claims }: any) => ({ orgId: { eq: claims.org } }) } } },
  },
});

const watch = (user: string) =>
  subscribe(app, "subscription { boards { nodes { name plan } } }", { headers: { user } });

test("callers who shared a live query part when their contexts do", async () => {
  const [ann, bob] = [watch("ann"), watch("bob")];
  await Promise.all([ann.data(), bob.data()]);
  plans.bob = "free";
  await app.ok(
    'mutation { updateBoard(key: {id: 1}, data: {name: "new"}) { __typename } }',
    {},
    { user: "ann" },
  );
  expect((await ann.data()).boards.nodes).toEqual([{ name: "new", plan: "paid" }]);
  expect((await bob.data()).boards.nodes).toEqual([{ name: "new", plan: "free" }]);
});

test("one who joins does not get the rows of a caller whose claims were changed in place", async () => {
  plans.bob = "paid";
  await app.run("UPDATE board SET name = 'one' WHERE id = 1");
  await watch("ann").data();
  sessions.ann.org = 2;
  expect((await watch("bob").data()).boards.nodes).toEqual([{ name: "one", plan: "paid" }]);
});
