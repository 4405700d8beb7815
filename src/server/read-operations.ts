import { readFileSync } from "node:fs";
import path from "node:path";
import { ConfigurationError } from "../errors/errors";

export type Operations = string | Readonly<Record<string, string>>;

/** The documents of the `operations` option, by their ids. */
export function readOperations(operations: Operations): Map<string, string> {
  if (typeof operations !== "string") return new Map(Object.entries(operations));
  const file = path.resolve(operations);
  const content = readJson(file);
  const isMap = typeof content === "object" && content !== null && !Array.isArray(content);
  if (!isMap || Object.values(content).some((text) => typeof text !== "string")) {
    throw new ConfigurationError(`The operations in ${file} must be one JSON object, from ids to documents.`);
  }
  return new Map(Object.entries(content as Record<string, string>));
}

function readJson(file: string): unknown {
  try {
    return JSON.parse(readFileSync(file, "utf8"));
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    throw new ConfigurationError(`The operations in ${file} cannot be read (${code ?? message}).`, { cause });
  }
}
