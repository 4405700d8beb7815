/**
 * How a piece of JSON shows inside base64url, as a key does in a global id or a cursor. Three bytes become four
 * characters, so there is one form for each place where it can start, less the characters that it shares with its
 * neighbours.
 */
export function encodedTraces(trace: string): string[] {
  const bytes = Buffer.from(trace);
  return [0, 1, 2].map((offset) => {
    const encoded = Buffer.concat([Buffer.alloc(offset), bytes]).toString("base64url");
    return encoded.slice(Math.ceil((offset * 4) / 3), Math.floor(((offset + bytes.length) * 4) / 3));
  });
}
