// The process of one peer: `node serve.js <peer> <pool size>`, with DATABASE_URL and PORT.
import { ApolloServer } from "@apollo/server";
import { ApolloServerPluginCacheControlDisabled } from "@apollo/server/plugin/disabled";
import { expressMiddleware } from "@as-integrations/express5";
import express from "express";
import { resolvers, typeDefs, type Context } from "./schema";
import type { Connect } from "./store";

async function serve(peer: string, poolSize: number): Promise<void> {
  const { connect } = (await import(`./${peer}.js`)) as { connect: Connect };
  const newStore = await connect(String(process.env.DATABASE_URL), poolSize);
  // The cache-control plugin wraps every field; a server that cares for speed turns it off.
  const plugins = [ApolloServerPluginCacheControlDisabled()];
  const apollo = new ApolloServer<Context>({ typeDefs, resolvers, plugins });
  await apollo.start();
  express()
    .disable("etag")
    .disable("x-powered-by")
    .get("/readyz", (_, response) => void response.end())
    .post(
      "/graphql",
      express.json({ limit: "16mb" }),
      expressMiddleware(apollo, { context: () => Promise.resolve({ store: newStore() }) }),
    )
    .listen(Number(process.env.PORT), "127.0.0.1");
}

void serve(process.argv[2], Number(process.argv[3]));
