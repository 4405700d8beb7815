/*
 * A page of another site can have a browser send a link or a form here, with the user's cookies. Anything else
 * the browser first asks leave for, by a preflight, which `cors` answers. So a request that needed no preflight
 * runs only if it is a GET, which changes nothing, and is known not to be another site's use of those cookies.
 */
import type { IncomingMessage } from "node:http";
import type { CorsOptions } from "cors";
import { badRequest } from "../../execution/errors/request-error";
import { originAccess } from "./origins";

const FORM_TYPE = /^\s*(?:application\/x-www-form-urlencoded|multipart\/form-data|text\/plain)\s*(?:;|$)/i;

/** The two headers are those that Apollo's clients send for this. */
export function needsPreflight({ headers }: IncomingMessage): boolean {
  const type = headers["content-type"];
  if (type !== undefined && !FORM_TYPE.test(type)) return true;
  return Boolean(headers["apollo-require-preflight"] || headers["x-apollo-operation-name"]);
}

/** For a request that needed no preflight. */
export async function refuseForgery(cors: CorsOptions | undefined, request: IncomingMessage): Promise<void> {
  if (request.method === "GET" && (await isTrusted(cors, request))) return;
  const remedy =
    request.method === "GET"
      ? 'Add the header "Apollo-Require-Preflight: true", or add the page\'s origin to cors.origin.'
      : 'Send it with "Content-Type: application/json".';
  throw badRequest(`A page of another site could have forged this request (CSRF). ${remedy}`);
}

async function isTrusted(cors: CorsOptions | undefined, request: IncomingMessage): Promise<boolean> {
  const { origin, cookie, "sec-fetch-site": site } = request.headers;
  // Over plain HTTP, a browser marks no link or image.
  if (origin === undefined && site === undefined) return cookie === undefined;
  return (await originAccess(cors, request)) !== "none";
}
