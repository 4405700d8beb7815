import { promisify } from "node:util";
import { brotliCompress, constants, gzip } from "node:zlib";
import { entryOf } from "../../model/maps";
import type { Encoding } from "./negotiation";

type Compression = Exclude<Encoding, "identity">;

/** What fits into the first packets of a connection arrives no sooner for being compressed. */
export const WORTH_COMPRESSING = 8 * 1024;

/** JSON repeats itself so much that higher levels gain little, for several times the work. */
const LEVEL = { br: 2, gzip: 2 };

const compressedShared = new WeakMap<Buffer, Map<Compression, Promise<Buffer>>>();

/** Off the main thread. */
export function compress(bytes: Buffer, encoding: Compression): Promise<Buffer> {
  if (encoding === "gzip") return promisify(gzip)(bytes, { level: LEVEL.gzip });
  const params = {
    [constants.BROTLI_PARAM_QUALITY]: LEVEL.br,
    [constants.BROTLI_PARAM_SIZE_HINT]: bytes.length,
  };
  return promisify(brotliCompress)(bytes, { params });
}

/** For bytes that many requests get. The result is kept as long as they are. */
export function compressOnce(bytes: Buffer, encoding: Compression): Promise<Buffer> {
  const byEncoding = entryOf(compressedShared, bytes, () => new Map());
  return entryOf(byEncoding, encoding, () => compress(bytes, encoding));
}
