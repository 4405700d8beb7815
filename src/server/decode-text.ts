import { isUtf8 } from "node:buffer";

/** The message continues a sentence whose subject is the text: "The request body " + message. */
export class EncodingError extends Error {
  override readonly name = "EncodingError";
}

/** Decodes a request body or a source file. What the bytes show outranks what was declared. */
export function decodeText(bytes: Buffer, declared = "utf-8"): string {
  const encoding = sniff(bytes) ?? declared.toLowerCase();
  if (encoding !== "utf-8" && encoding !== "utf8") return decodeOther(bytes, encoding);
  if (!isUtf8(bytes)) {
    const before = bytes.toString().split("\uFFFD", 1)[0] ?? "";
    throw new EncodingError(
      `is not valid UTF-8 at line ${before.split("\n").length}; it may be in a legacy code page such as Windows-1252. Encode it as UTF-8.`,
    );
  }
  return bytes.toString("utf8", hasUtf8Mark(bytes) ? 3 : 0);
}

/** By its byte-order mark, or else by the zero bytes around the ASCII character that JSON and code begin with. */
function sniff(bytes: Buffer): string | undefined {
  if (hasUtf8Mark(bytes)) return "utf-8";
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) return "utf-32";
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return undefined;
}

function hasUtf8Mark(bytes: Buffer): boolean {
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
}

function decodeOther(bytes: Buffer, encoding: string): string {
  try {
    // Outside stream mode, some Node.js releases read Windows-1252 as Latin-1 and lose the euro sign.
    const decoder = new TextDecoder(encoding, { fatal: true });
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (error) {
    const name = encoding.toUpperCase();
    const unknown = (error as { code?: string }).code === "ERR_ENCODING_NOT_SUPPORTED";
    const problem = unknown ? `is in ${name}, which is not supported` : `is not valid ${name}`;
    throw new EncodingError(`${problem}. Encode it as UTF-8.`);
  }
}
