import http from "node:http";
import { pino } from "pino";

export const BLOG = `
  CREATE TABLE post (id serial PRIMARY KEY, title text NOT NULL, due date, meta jsonb);
  CREATE TABLE tag (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
  CREATE TABLE post_tag (post_id int REFERENCES post, tag_id int REFERENCES tag, PRIMARY KEY (post_id, tag_id));
  INSERT INTO post (title) VALUES ('first'), ('second');
  INSERT INTO tag (name) VALUES ('news'), ('howto');
  INSERT INTO post_tag VALUES (1, 1);`;

export const createTag = (name: string) =>
  `mutation { createTag(data: { name: "${name}" }) { tag { name } } }`;

/** A logger for the `logger` option, and what it has been given. */
export function recordingLogger() {
  const lines: any[] = [];
  const logger = pino({ base: null, timestamp: false }, { write: (line) => lines.push(JSON.parse(line)) });
  return { logger, lines };
}

/** For what `fetch` will not send, such as another Host. */
export function rawRequest(url: string, options: http.RequestOptions, body?: string | Buffer) {
  return new Promise<{ status?: number; headers: http.IncomingHttpHeaders; text: string }>(
    (resolve, reject) => {
      const request = http.request(url, { agent: false, ...options }, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString();
        resolve({ status: response.statusCode, headers: response.headers, text });
      });
      request.on("error", reject).end(body);
    },
  );
}

export async function postBody(origin: string, body: string | Buffer, headers: Record<string, string> = {}) {
  const options = { method: "POST", headers: { "content-type": "application/json", ...headers } };
  const response = await rawRequest(`${origin}/graphql`, options, body);
  return { ...response, body: JSON.parse(response.text) };
}
