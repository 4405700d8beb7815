import { createHash } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import path from "node:path";
import { type Response, static as serveFiles } from "express";
import { installedFolder } from "../../installation";
import { identifiesCallers } from "../auth/authentication";
import type { GraphiqlTab } from "../config";
import { hostCheck } from "../http/host-check";
import { type Next, reply } from "../http/reply";
import type { ServerRuntime } from "../start-runtime";
import { CLOSED_TAB, SIGN_IN_TAB, starterTab } from "./starter-tab";

/** The build copies GraphiQL and React here. */
const ASSETS = "server/graphiql/assets";

// The endpoint is found from the page's own address, which holds under any mount point or proxy.
// Subscriptions go by event stream, which unlike a WebSocket carries the headers that the user has entered.
const SCRIPT = `
const tabs = JSON.parse(document.getElementById("tabs").textContent);
const url = location.pathname.replace(/graphiql\\/?$/i, "graphql");
const prefix = "relata:" + document.body.dataset.tabs + ":";
const storage = {
  getItem: (key) => localStorage.getItem(prefix + key),
  setItem: (key, value) => localStorage.setItem(prefix + key, value),
  removeItem: (key) => localStorage.removeItem(prefix + key),
  clear: () => Object.keys(localStorage).filter((key) => key.startsWith(prefix)).forEach((key) => localStorage.removeItem(key)),
  length: 0,
};
const overHttp = GraphiQL.createFetcher({ url, enableIncrementalDelivery: false });
function fetcher(request, options = {}) {
  const operation = options.documentAST && GraphiQL.GraphQL.getOperationAST(options.documentAST, request.operationName);
  if (operation?.operation !== "subscription") return overHttp(request, options);
  return graphqlSse.createClient({ url, headers: options.headers }).iterate(request);
}
ReactDOM.createRoot(document.getElementById("graphiql")).render(
  React.createElement(GraphiQL, {
    fetcher,
    defaultTabs: tabs,
    storage,
  }),
);
`;

const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  `script-src 'self' 'sha256-${digest(SCRIPT, "base64")}'`,
  "style-src 'self' 'unsafe-inline'",
  "font-src data:",
  "img-src data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join("; ");

/** Serves the page and its files. `asked` is the request's path, which starts with /graphiql. */
export function graphiqlRoute(
  runtime: ServerRuntime,
): (request: IncomingMessage, response: ServerResponse, asked: string, next: Next) => void {
  const tabs = tabsOf(runtime);
  const checkHost = hostCheck(runtime.config);
  const serveAsset = serveFiles(path.join(installedFolder(), ASSETS), { index: false, redirect: false });

  return (request, response, asked, next) => {
    try {
      checkHost(request.headers.host);
    } catch (error) {
      return reply(response, 403, "text/plain", (error as Error).message);
    }
    const file = asked.slice("/graphiql".length);
    if (file === "" || file === "/") {
      response.setHeader("content-security-policy", CONTENT_SECURITY_POLICY);
      response.setHeader("cache-control", "no-cache");
      return reply(response, 200, "text/html", page(tabs, file ? "." : "graphiql"));
    }
    // The package goes by the request's URL, and uses nothing of Express.
    const { url } = request;
    request.url = file;
    serveAsset(request, response as Response, (error?: unknown) => {
      request.url = url;
      next(error);
    });
  };
}

function tabsOf({ config, model, limits }: ServerRuntime): readonly GraphiqlTab[] {
  const { graphiql, auth, introspection, operations } = config;
  if (typeof graphiql === "object" && graphiql.tabs?.length) return graphiql.tabs;
  if (introspection === false || operations !== undefined) return [CLOSED_TAB];
  return [identifiesCallers(auth) && !auth?.anonymous ? SIGN_IN_TAB : starterTab(model, limits.maxPageSize)];
}

function page(tabs: readonly GraphiqlTab[], assets: string): string {
  const json = JSON.stringify(
    tabs.map(({ query, variables }) => ({
      query,
      variables: variables && JSON.stringify(variables, null, 2),
    })),
  );
  // Saved edits are kept per set of tabs, so another project on the same port opens on its own.
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Relata</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${assets}/graphiql.css">
<style>body { margin: 0 } #graphiql { height: 100vh }</style>
</head>
<body data-tabs="${digest(json, "hex").slice(0, 12)}">
<div id="graphiql"></div>
<script id="tabs" type="application/json">${json.replaceAll("<", "\\u003c")}</script>
<script src="${assets}/react.js"></script>
<script src="${assets}/react-dom.js"></script>
<script src="${assets}/graphiql.js"></script>
<script src="${assets}/graphql-sse.js"></script>
<script>${SCRIPT}</script>
</body>
</html>
`;
}

function digest(text: string, encoding: "base64" | "hex"): string {
  return createHash("sha256").update(text).digest(encoding);
}
