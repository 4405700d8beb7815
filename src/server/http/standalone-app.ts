import { STATUS_CODES } from "node:http";
import express, { type ErrorRequestHandler, type Express, type Router } from "express";
import { loggable } from "../logger";
import type { Runtime } from "../runtime";

/** The routes as a whole site, for a server that is not mounted in another application. */
export function standaloneApp({ config, log }: Runtime, routes: Router): Express {
  const app = express().disable("x-powered-by").disable("etag");
  app.use(routes);
  if (config.graphiql !== false) {
    app.get("/", (_request, response) => {
      response.redirect("/graphiql");
    });
  }
  app.use((_request, response) => {
    response.status(404).type("text").send("Not found. The GraphQL endpoint is /graphql.\n");
  });

  // Express's own handler would show a stack trace outside production.
  const onError: ErrorRequestHandler = (error: { status?: number }, _request, response, next) => {
    const status = error.status ?? 500;
    if (status >= 500) log.error({ error: loggable(error) }, "internal error");
    if (response.headersSent) next(error);
    else response.status(status).type("text").send(STATUS_CODES[status]);
  };
  return app.use(onError);
}
