import { type IncomingMessage, ServerResponse } from "node:http";
import cors, { type CorsOptions } from "cors";
import { RelataError } from "../../errors/errors";

/**
 * What a page of the request's origin may do. Browsers leave that to the server for a WebSocket, and send an event
 * stream's GET with no preflight, so the `cors` package is asked what it would have answered.
 */
export async function originAccess(
  options: CorsOptions | undefined,
  request: IncomingMessage,
): Promise<"full" | "without credentials" | "none"> {
  const { origin, host, "sec-fetch-site": site } = request.headers;
  if (site === "same-origin" || site === "none") return "full";
  // Only a browser sends either header.
  if (origin === undefined) return site === undefined ? "full" : "none";
  if (site === undefined && URL.canParse(origin) && new URL(origin).host === host?.toLowerCase()) {
    return "full";
  }
  if (!options) return "none";

  const answer = new ServerResponse(request);
  await new Promise((resolve) => cors(options)({ method: "GET", headers: request.headers }, answer, resolve));
  const allowed = answer.getHeader("access-control-allow-origin");
  if (allowed === origin && answer.hasHeader("access-control-allow-credentials")) return "full";
  return allowed === origin || allowed === "*" ? "without credentials" : "none";
}

export function foreignOrigin(): RelataError {
  return new RelataError(
    "FORBIDDEN",
    "This server does not answer pages of that origin. Add it to cors.origin.",
  );
}
