import { ConfigurationError } from "../errors/errors";
import { installScript, removalScript, runScript, scriptText } from "../history/capture/install";
import { isCaptured } from "../history/capture/plans";
import { modelOf } from "../server/describe";
import { type Flags, loadConfig } from "./load-config";
import { withDatabase } from "./with-database";

export interface CaptureFlags extends Flags {
  readonly print?: boolean;
  readonly remove?: boolean;
}

export async function capture(flags: CaptureFlags): Promise<void> {
  const config = await loadConfig(flags);
  const { print = false, remove = false } = flags;
  if (config.history === false && !remove) {
    throw new ConfigurationError(
      "There is nothing to capture for, since this configuration has history: false.",
    );
  }
  await withDatabase(config, async (database) => {
    const hasRules = [config.rules, config.entities, config.conventions].some(
      (option) => option !== undefined,
    );
    const model = remove ? undefined : await modelOf(config, database);
    const script = model
      ? await installScript(database, model, { hasRules, print })
      : await removalScript(database, print);
    if (print) {
      process.stdout.write(scriptText(script));
      return;
    }
    await runScript(database, script);
    const tables = model?.entities.filter(isCaptured).length;
    process.stdout.write(
      tables === undefined
        ? "Other programs' writes are no longer captured.\n"
        : `Other programs' writes to ${tables} ${tables === 1 ? "table" : "tables"} are now captured.\n`,
    );
  });
}
