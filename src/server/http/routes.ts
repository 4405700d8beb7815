import type { ApolloServer } from "@apollo/server";
import cors from "cors";
import { type RequestHandler, Router } from "express";
import { identifiesCallers } from "../auth/authentication";
import type { GraphiqlTab } from "../config";
import { graphiqlRoutes } from "../graphiql/routes";
import { CLOSED_TAB, SIGN_IN_TAB, starterTab } from "../graphiql/starter-tab";
import type { ServerRuntime } from "../start-runtime";
import type { Clients } from "../subscriptions/clients";
import type { ApolloContext } from "./apollo";
import { graphqlRoute } from "./graphql-route";
import { hostCheck } from "./host-check";

/** Answers its own four paths, and passes every other request on untouched. */
export function createRoutes(
  runtime: ServerRuntime,
  apollo: ApolloServer<ApolloContext>,
  clients: Clients,
): Router {
  const { config } = runtime;
  const router = Router();
  router.all("/graphql", config.cors ? [cors(config.cors)] : [], graphqlRoute(runtime, apollo, clients));

  router.get("/healthz", (_request, response) => {
    response.set("cache-control", "no-store").json({ status: "ok" });
  });
  router.get("/readyz", async (_request, response) => {
    const status = await readiness(runtime);
    response
      .set("cache-control", "no-store")
      .status(status === "ready" ? 200 : 503)
      .json({ status });
  });

  if (config.graphiql !== false) {
    router.use("/graphiql", requireKnownHost(runtime));
    router.use(graphiqlRoutes(tabsOf(runtime)));
  }
  return router;
}

async function readiness({ database, inFlight }: ServerRuntime): Promise<string> {
  if (!inFlight.draining && (await database.isReady())) return "ready";
  return inFlight.draining ? "shutting down" : "database unavailable";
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

function tabsOf({ config, model, limits }: ServerRuntime): readonly GraphiqlTab[] {
  const { graphiql, auth, introspection, operations } = config;
  if (typeof graphiql === "object" && graphiql.tabs?.length) return graphiql.tabs;
  if (introspection === false || operations !== undefined) return [CLOSED_TAB];
  return [identifiesCallers(auth) && !auth?.anonymous ? SIGN_IN_TAB : starterTab(model, limits.maxPageSize)];
}
