/** What the decorators of @nestjs/graphql say. It keeps its records in globals, so it need not be imported. */
import "reflect-metadata";
import type { EntityClass } from "../../../api/unit-of-work";
import { memoize } from "../../maps";
import type { Declaration } from "../members";
import { lineage } from "../metadata";
import { hiddenProperties } from "./hide-field";

export interface NestField {
  readonly name: string;
  readonly schemaName: string;
  readonly middleware?: readonly unknown[];
}

interface NestRecords {
  readonly objectType?: { readonly name: string };
  readonly fields: { getAll(): NestField[] };
}

interface NestGlobals {
  readonly GqlLazyMetadataStorageHost?: {
    load(classes: unknown[], options: { skipFieldLazyMetadata: boolean }): void;
  };
  readonly GqlTypeMetadataStorage?: {
    readonly metadataByTargetCollection?: { get(target: unknown): NestRecords };
  };
}

const nest = globalThis as NestGlobals;

export function isNestClass(target: EntityClass): boolean {
  return Reflect.hasMetadata("graphql:class_type", target);
}

export function nestTypeName(target: EntityClass): string | undefined {
  return isNestClass(target) ? recordsOf(target)?.objectType?.name : undefined;
}

/** Its own and those that it inherits. */
export function nestFieldsOf(target: EntityClass): NestField[] {
  return isNestClass(target) ? lineage(target).flatMap(ownFields) : [];
}

export function nestFieldOf({ target, property }: Declaration): NestField | undefined {
  return nestFieldsOf(target).findLast(({ name }) => name === property);
}

export function lacksNestField(declaration: Declaration): boolean {
  return isNestClass(declaration.target) && !nestFieldOf(declaration);
}

export function isUnderHideField(declaration: Declaration): boolean {
  const { target, declarer, property } = declaration;
  if (Reflect.getMetadata("graphql:hide_field", target.prototype as object, property)) return true;
  // Before version 14 it leaves no record.
  if (!lacksNestField(declaration)) return false;
  // The compiler plugin lists every property that it is not told to hide.
  if (pluginFields(declarer)) return true;
  return lineage(target).some((each) => hiddenProperties(each).has(property));
}

const ownFields = memoize((target: EntityClass): NestField[] => {
  try {
    // `@Field` puts off its work until it is asked for. NestJS's own `PickType` asks in this way.
    nest.GqlLazyMetadataStorageHost?.load([target], { skipFieldLazyMetadata: true });
  } catch {
    // The fault is for NestJS to report. Here, the fields that it did not reach count as missing.
  }
  const added = Object.keys(pluginFields(target) ?? {}).map((name) => ({ name, schemaName: name }));
  return [...added, ...(recordsOf(target)?.fields.getAll() ?? [])];
});

function recordsOf(target: EntityClass): NestRecords | undefined {
  return nest.GqlTypeMetadataStorage?.metadataByTargetCollection?.get(target);
}

function pluginFields(target: EntityClass): object | undefined {
  const factory: unknown = Object.getOwnPropertyDescriptor(target, "_GRAPHQL_METADATA_FACTORY")?.value;
  return typeof factory === "function" ? (factory as () => object)() : undefined;
}
