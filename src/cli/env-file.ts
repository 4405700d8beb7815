import { readFileSync } from "node:fs";
import { parseEnv } from "node:util";
import { ConfigurationError } from "../errors/errors";
import { decodeText, EncodingError } from "../server/decode-text";

/** As Node.js's own flag: a later file overrides an earlier one, and the environment overrides them all. */
export function loadEnvFiles(files: readonly string[]): void {
  for (const file of files.toReversed()) {
    const variables = parseEnv(read(file)) as Record<string, string>;
    for (const [name, value] of Object.entries(variables)) process.env[name] ??= value;
  }
}

function read(file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch (error) {
    if (error instanceof EncodingError) throw new ConfigurationError(`${file} ${error.message}`);
    const { code = "unknown reason" } = error as NodeJS.ErrnoException;
    throw new ConfigurationError(`${file} cannot be read (${code}). Check --env-file.`);
  }
}
