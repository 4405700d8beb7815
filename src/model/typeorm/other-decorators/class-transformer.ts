/** What class-transformer's decorators say. It is no dependency, so its records are read only if it is there. */
import { createRequire } from "node:module";
import path from "node:path";
import type { Declaration } from "../members";

interface Storage {
  getStrategy(target: unknown): "excludeAll" | "exposeAll" | "none";
  getExcludedProperties(target: unknown, direction: number): string[];
  getExposedProperties(target: unknown, direction: number): string[];
  findExposeMetadata(target: unknown, property: string): { options?: { groups?: string[] } } | undefined;
  findTransformMetadatas(target: unknown, property: string, direction: number): unknown[];
}

/** Its `TransformationType`. */
const DIRECTIONS = { in: 0, out: 1 };
type Direction = keyof typeof DIRECTIONS;

/** Whether `plainToInstance` ("in") or `instanceToPlain` ("out") drops the property, when given no groups. */
export function isExcluded({ target, property }: Declaration, direction: Direction): boolean {
  return storages().some((storage) => {
    const isExposed = storage.getExposedProperties(target, DIRECTIONS[direction]).includes(property);
    return (
      storage.getExcludedProperties(target, DIRECTIONS[direction]).includes(property) ||
      (storage.getStrategy(target) === "excludeAll" && !isExposed) ||
      Boolean(storage.findExposeMetadata(target, property)?.options?.groups?.length)
    );
  });
}

export function hasTransform({ target, property }: Declaration): boolean {
  return storages().some((storage) =>
    Object.values(DIRECTIONS).some(
      (each) => storage.findTransformMetadatas(target, property, each).length > 0,
    ),
  );
}

let found: Storage[] | undefined;

/** The application's copy is beside it, or beside this package. */
function storages(): Storage[] {
  return (found ??= [path.resolve("package.json"), __filename].flatMap((place) => {
    try {
      const exports = createRequire(place)("class-transformer/cjs/storage") as {
        defaultMetadataStorage: Storage;
      };
      return [exports.defaultMetadataStorage];
    } catch {
      return [];
    }
  }));
}
