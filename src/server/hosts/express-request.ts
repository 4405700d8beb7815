/*
 * `authenticate` and `context` are written against Express's request: `request.get("x-key")`, `request.ip`,
 * `request.res.cookie(…)`. They get one on every host, although Express does not route it.
 */
import { IncomingMessage, ServerResponse } from "node:http";
import express, { type Request, type Response } from "express";

const app = express();

/** Where the server makes its own requests, they have Express's methods from the start, at no cost. */
export class ExpressLikeRequest extends IncomingMessage {}
export class ExpressLikeResponse extends ServerResponse {}
Object.setPrototypeOf(ExpressLikeRequest.prototype, app.request);
Object.setPrototypeOf(ExpressLikeResponse.prototype, app.response);

/** A WebSocket has no response, so it gets one that goes nowhere. */
export function asExpressRequest(
  request: IncomingMessage,
  response: ServerResponse = new ExpressLikeResponse(request),
): Request {
  if (!("get" in request)) lend(request, app.request, express.request);
  const extended = request as Partial<Request>;
  extended.originalUrl ??= request.url;
  extended.baseUrl ??= "";
  extended.params ??= {};
  extended.res ??= asExpressResponse(response);
  return request as Request;
}

/** `context` is asked again for each result of an event stream. A header that it sets by then must not fail it. */
export function detachResponse(request: Request): void {
  if (!request.res) return;
  const { locals } = request.res;
  request.res = Object.assign(asExpressResponse(new ExpressLikeResponse(request)), { locals });
}

function asExpressResponse(response: ServerResponse): Response {
  if (!("app" in response)) lend(response, app.response, express.response);
  (response as Partial<Response>).locals ??= {};
  return response as Response;
}

/** Another host's object keeps its own class, such as HTTP/2's, and whatever that host has put on it. */
function lend(target: object, ...prototypes: object[]): void {
  for (const prototype of prototypes) {
    for (const name of Object.keys(prototype)) {
      if (name in target) continue;
      const descriptor = Object.getOwnPropertyDescriptor(prototype, name);
      Object.defineProperty(target, name, { ...descriptor, enumerable: false });
    }
  }
}
