import { ConfigurationError } from "../errors/errors";
import { History } from "../history/history";
import { modelOf } from "../server/describe";
import { type Flags, loadConfig } from "./load-config";
import { withDatabase } from "./with-database";

export async function erase(entity: string, keyText: string, flags: Flags): Promise<void> {
  const key = parseKey(keyText);
  const config = await loadConfig(flags);
  const { revisions, responses } = await withDatabase(config, async (database) => {
    const history = await History.open(database, await modelOf(config, database));
    return history.erase(entity, key);
  });
  const count = (n: number, thing: string): string => `${n} ${thing}${n === 1 ? "" : "s"}`;
  process.stdout.write(
    `Erased the row from ${count(revisions, "revision")} and ${count(responses, "stored response")}.\n`,
  );
}

function parseKey(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new ConfigurationError(`The key must be JSON, such as '{"id": 7}', and not ${text}.`);
  }
}
