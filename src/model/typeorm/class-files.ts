import { glob } from "tinyglobby";
import { getMetadataArgsStorage, InstanceChecker } from "typeorm";
import { importOrRequireFile } from "typeorm/util/ImportUtils";
import type { ClassOptions, EntitySource, SubscriberClass } from "../../api/sources";
import { ConfigurationError } from "../../errors/errors";

type ImportFile = (file: string) => Promise<unknown>;

export interface LoadedClasses {
  readonly entities?: readonly EntitySource[];
  readonly subscribers?: readonly Exclude<NonNullable<ClassOptions["subscribers"]>[number], string>[];
}

/** Replaces each file pattern with the classes that its files export. */
export async function loadClasses(
  { entities, subscribers }: ClassOptions,
  importFile: ImportFile = importAsTypeorm,
): Promise<LoadedClasses> {
  return {
    entities: entities && (await expand("entities", entities, isEntity, importFile)),
    subscribers: subscribers && (await expand("subscribers", subscribers, isSubscriber, importFile)),
  };
}

async function expand<Listed, Found>(
  option: string,
  listed: readonly (Listed | string)[],
  isWanted: (exported: unknown) => exported is Found,
  importFile: ImportFile,
): Promise<(Listed | Found)[]> {
  const classes: (Listed | Found)[] = [];
  for (const each of listed) {
    if (typeof each === "string") classes.push(...(await exportsOf(each, importFile)).filter(isWanted));
    else classes.push(each);
  }
  // An application may list patterns for both its sources and its build, of which only one finds files.
  if (classes.length === 0 && listed.length > 0) {
    throw new ConfigurationError(
      `No file of ${listed.join(", ")} exports a class for "${option}". Patterns start from ${process.cwd()}.`,
    );
  }
  return [...new Set(classes)];
}

async function exportsOf(pattern: string, importFile: ImportFile): Promise<unknown[]> {
  const files = await glob(pattern, { absolute: true, expandDirectories: false });
  const modules = files.filter((file) => /(?<!\.d)\.[cm]?[jt]s$/.test(file)).sort();
  const exported: unknown[] = [];
  // In turn, because entities import each other in circles.
  for (const file of modules) {
    const exports = await importFile(file);
    exported.push(exports, ...Object.values<unknown>(Object(exports) as Record<string, unknown>).flat());
  }
  return exported;
}

/** With `require` or `import` as TypeORM would choose, so that the classes are the application's own. */
async function importAsTypeorm(file: string): Promise<unknown> {
  try {
    return ((await importOrRequireFile(file)) as [unknown, string])[0];
  } catch (cause) {
    throw new ConfigurationError(`${file} cannot be loaded: ${(cause as Error).message}`, { cause });
  }
}

function isEntity(exported: unknown): exported is EntitySource {
  const { tables } = getMetadataArgsStorage();
  return InstanceChecker.isEntitySchema(exported) || tables.some(({ target }) => target === exported);
}

function isSubscriber(exported: unknown): exported is SubscriberClass {
  return getMetadataArgsStorage().entitySubscribers.some(({ target }) => target === exported);
}
