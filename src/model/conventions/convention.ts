import type { EntityRules } from "../../api/rules";
import type { Entity } from "../model";
import type { Table } from "../table";

/** The entity that a table's name stands for, however it is spelt: `user`, `users` or `User`. */
export type EntityFinder = (name: string, near: Entity) => Entity | undefined;

/** Gives rules for one entity, just as a user could have written them. */
export type RuleWriter = (entity: Entity, find: EntityFinder) => EntityRules;

/** The habits of one framework. Its rules come in three parts, because each needs the outcome of the last. */
export interface Convention {
  readonly framework: string;
  readonly migrationTables: readonly string[];
  /** Whether this table gives the framework away. */
  readonly made: (table: Table) => boolean;
  readonly foreignKeys: RuleWriter;
  readonly junction?: RuleWriter;
  /** The rules that name fields and relations. */
  readonly behaviour: RuleWriter;
}
