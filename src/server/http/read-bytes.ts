import type { IncomingMessage } from "node:http";
import { finished, type Transform } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate } from "node:zlib";
import { RequestError } from "../../execution/errors/request-error";
import { limitExceeded } from "../../execution/limits";
import type { MemoryShare } from "../../memory/budget";

const DECOMPRESSORS = new Map<string, () => Transform>([
  ["gzip", createGunzip],
  ["deflate", createInflate],
  ["br", createBrotliDecompress],
]);

/**
 * A request's body, decompressed. Express's own reader cannot say how much it holds so far, and the length that
 * a client announces is no measure: it may never send that much, or send little that unpacks to a lot.
 */
export async function readBytes(
  request: IncomingMessage,
  limit: number,
  memory: MemoryShare,
): Promise<Buffer> {
  let decompressor: Transform | undefined;
  try {
    decompressor = decompressorFor(request);
    if (!decompressor && Number(request.headers["content-length"]) > limit) throw tooLarge(limit);
    return await collect(request, decompressor, limit, memory);
  } catch (error) {
    if (decompressor) request.unpipe(decompressor);
    decompressor?.destroy();
    memory.keepOnly(0);
    // A client that is still sending would miss the answer.
    await new Promise((resolve) => finished(request.resume(), resolve));
    throw error;
  }
}

function decompressorFor({ headers }: IncomingMessage): Transform | undefined {
  const encoding = (headers["content-encoding"] || "identity").toLowerCase();
  if (encoding === "identity") return undefined;
  const create = DECOMPRESSORS.get(encoding);
  if (!create) throw unreadable(`unsupported content encoding ${JSON.stringify(encoding)}`, 415);
  return create();
}

function collect(
  request: IncomingMessage,
  decompressor: Transform | undefined,
  limit: number,
  memory: MemoryShare,
): Promise<Buffer> {
  const source = decompressor ? request.pipe(decompressor) : request;
  const chunks: Buffer[] = [];
  let length = 0;
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => {
      source.off("data", onData);
      chunks.length = 0;
      reject(error);
    };
    const onData = (chunk: Buffer): void => {
      length += chunk.length;
      try {
        if (length > limit) throw tooLarge(limit);
        memory.take(chunk.length);
        chunks.push(chunk);
      } catch (error) {
        fail(error as Error);
      }
    };
    const onError = ({ message }: Error): void => fail(unreadable(message, 400));
    source.on("data", onData).on("end", () => resolve(Buffer.concat(chunks.splice(0))));
    request.on("error", onError);
    decompressor?.on("error", onError);
  });
}

function unreadable(reason: string, status: number): RequestError {
  return new RequestError("BAD_REQUEST", `The request body cannot be read: ${reason}.`, status);
}

function tooLarge(limit: number): RequestError {
  const { message } = limitExceeded(
    `The request body has more than ${limit} bytes.`,
    "Send less at once",
    "bodyBytes",
  );
  return new RequestError("LIMIT_EXCEEDED", message, 413);
}
