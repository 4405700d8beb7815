// The process of a peer with hand-written resolvers: `node serve.js <peer>`.
import fastify from "fastify";
import mercurius from "mercurius";
import { ADDRESS, POOL } from "./environment";
import { resolversFor, typeDefs } from "./schema";
import type { Connect } from "./store";

async function serve(peer: string): Promise<void> {
  const { connect } = (await import(`./${peer}.js`)) as { connect: Connect };
  await fastify()
    .get("/readyz", () => "ready")
    .register(mercurius, { schema: typeDefs, resolvers: resolversFor(await connect(POOL)), jit: 1 })
    .listen(ADDRESS);
}

void serve(process.argv[2]);
