import { existsSync, writeFileSync } from "node:fs";
import type { Database } from "../../database/database";
import { schemasInUrl } from "../../database/url/schemas";
import { ConfigurationError } from "../../errors/errors";
import { reflect } from "../../model/catalogue/reflect";
import { entityFinder, likelyConvention } from "../../model/conventions/conventions";
import { foreignKeysByName } from "../../model/conventions/habits";
import { sortedBy } from "../../model/lists";
import { pathOf } from "../../model/rules/references";
import type { Config } from "../../server/config";
import { modelOf } from "../../server/describe";
import { databaseUrlOf } from "../../server/open-database";
import { DEFAULT_FILES, type Flags, withFlags } from "../load-config";
import { say } from "../terminal";
import { withDatabase } from "../with-database";
import { type Advice, adviceFor } from "./advice";
import { configText, type Findings } from "./config-text";
import { polymorphicAssociations } from "./polymorphic-associations";

/** Writes a first configuration from what the database shows. It only reads the database. */
export async function init(flags: Flags): Promise<void> {
  const file = flags.config ?? DEFAULT_FILES[0];
  // A second default file would silently take the place of the first, or be ignored.
  const existing = (flags.config === undefined ? DEFAULT_FILES : [file]).find((name) => existsSync(name));
  if (existing) {
    throw new ConfigurationError(
      `${existing} exists already. Move it away, or name another file with --config.`,
    );
  }
  if (!/\.(m?ts|m?js)$/.test(file)) {
    throw new ConfigurationError(`init writes a module, so ${file} must be a .ts, .js or .mjs file.`);
  }
  const given = withFlags({}, flags);
  const url = databaseUrlOf(given);
  const config = { ...given, schemas: url === undefined ? undefined : schemasInUrl(url) };
  const findings = await withDatabase(config, (database) => examine(config, database));
  write(file, configText(findings));
  report(file, findings, flags);
}

async function examine(config: Config, database: Database): Promise<Findings> {
  const tables = await reflect(database.query.bind(database), config.schemas ?? ["public"], []);
  const conventions = config.conventions ?? likelyConvention(tables);
  const model = await modelOf({ ...config, conventions }, database);
  const entities = sortedBy(
    model.entities.filter(({ hidden }) => !hidden),
    ({ originalName }) => [originalName],
  );
  const find = entityFinder(entities);
  const advice: Advice[] = [];
  for (const entity of entities) {
    const foreignKeys = {
      ...foreignKeysByName(entity, find),
      ...(await polymorphicAssociations(database, entity, find)),
    };
    advice.push({ ...adviceFor(entity, conventions), foreignKeys });
  }
  return { schemas: config.schemas, conventions, advice };
}

function write(file: string, text: string): void {
  try {
    writeFileSync(file, text, { flag: "wx" });
  } catch (cause) {
    throw new ConfigurationError(`${file} cannot be written: ${(cause as Error).message}`, { cause });
  }
}

function report(file: string, { conventions, advice }: Findings, flags: Flags): void {
  const secrets = advice.flatMap((each) => each.secrets.map(pathOf));
  say(
    `Wrote ${file} for ${advice.length} entities${conventions ? `, with conventions: "${conventions}"` : ""}.`,
  );
  if (secrets.length > 0) say(`It hides what looks secret: ${secrets.join(", ")}.`);
  const address =
    flags.databaseUrl === undefined ? "" : " The URL is not in the file: pass it again, or set DATABASE_URL.";
  say(`Read its suggestions, then run "relata explain" or "relata serve".${address}`);
}
