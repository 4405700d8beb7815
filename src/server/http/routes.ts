import type { ApolloServer } from "@apollo/server";
import cors from "cors";
import { type RequestHandler, Router } from "express";
import type { Exchange } from "./apollo";
import { identifiesCallers } from "../auth/authentication";
import type { GraphiqlTab } from "../config";
import { graphiqlRoutes } from "../graphiql/routes";
import { SIGN_IN_TAB, starterTab } from "../graphiql/starter-tab";
import type { ServerRuntime } from "../start-runtime";
import { graphqlRoute } from "./graphql-route";
import { hostCheck } from "./host-check";

/** Answers its own four paths, and passes every other request on untouched. */
export async function createRoutes(runtime: ServerRuntime, apollo: ApolloServer<Exchange>): Promise<Router> {
  const { config, database, inFlight } = runtime;
  const router = Router();
  router.all("/graphql", config.cors ? [cors(config.cors)] : [], await graphqlRoute(runtime, apollo));

  router.get("/healthz", (_request, response) => {
    response.set("cache-control", "no-store").json({ status: "ok" });
  });
  router.get("/readyz", async (_request, response) => {
    const reachable = !inFlight.draining && (await database.isReady());
    const status = reachable ? "ready" : inFlight.draining ? "shutting down" : "database unavailable";
    response
      .set("cache-control", "no-store")
      .status(reachable ? 200 : 503)
      .json({ status });
  });

  if (config.graphiql !== false) {
    router.use("/graphiql", requireKnownHost(runtime));
    router.use(graphiqlRoutes(tabsOf(runtime)));
  }
  return router;
}

function requireKnownHost({ config }: ServerRuntime): RequestHandler {
  const checkHost = hostCheck(config);
  return (request, response, next) => {
    try {
      checkHost(request.headers.host);
    } catch (error) {
      response
        .status(403)
        .type("text")
        .send((error as Error).message);
      return;
    }
    next();
  };
}

function tabsOf({ config: { graphiql, auth }, model, limits }: ServerRuntime): readonly GraphiqlTab[] {
  if (typeof graphiql === "object" && graphiql.tabs?.length) return graphiql.tabs;
  return [identifiesCallers(auth) && !auth?.anonymous ? SIGN_IN_TAB : starterTab(model, limits.maxPageSize)];
}
