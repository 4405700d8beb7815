import type { ConventionName, EntityRules, Rules } from "../../api/rules";
import type { Convention } from "../conventions/convention";
import { CONVENTIONS, followConvention, withoutMigrationTables } from "../conventions/conventions";
import type { Model } from "../model";
import { nameFields } from "../naming/field-names";
import { nameEntitiesAndColumns, nameRelations } from "../naming/original-names";
import { nameTypes, type NamingOptions } from "../naming/type-names";
import type { Note } from "../note";
import { warnOfMissingIds } from "../relay";
import { declareForeignKeys, nameJunctionEnds } from "../rules/declared-foreign-keys";
import { declaredJunction, declareKey } from "../rules/declared-keys";
import { addDerivedFields } from "../rules/derived-fields";
import { applyEntityRules } from "../rules/entity-rules";
import { applyFieldAccess } from "../rules/field-access-rules";
import { applyFieldHistory, applyValueRules } from "../rules/field-rules";
import { layRules, matchEntities, matchMembers } from "../rules/match-rules";
import { applyKeyRules, applyRelationRules } from "../rules/relation-rules";
import { addTotals } from "../rules/totals";
import type { Table } from "../table";
import { noteLikelyConvention, noteRisks } from "../warnings/warnings";
import { amend, type Draft } from "./draft";
import { draftEntity } from "./entities";
import { addForeignKeys, clearableColumns, noteSkippedForeignKeys } from "./foreign-keys";
import { addJunction, hidePlainJunctions } from "./junctions";
import { settleOnDelete } from "./on-delete";
import { rankEntities } from "./rank";
import { addSideEffects } from "./side-effects";
import { addSortedIndexes } from "./sorted-indexes";
import { addUniqueIndexes } from "./unique-indexes";
import { checkVisibleFields, hideRelationsOfHidden } from "./visibility";
import { limitToWhatIsPossible, spreadReadOnly } from "./writability";

export interface AssemblyOptions extends NamingOptions {
  readonly conventions?: ConventionName;
  readonly history?: boolean;
}

/** Makes the model from table descriptions, wherever they came from. Each step needs those before it. */
export function assemble(
  found: readonly Table[],
  rules: Rules,
  options: AssemblyOptions,
  notes: Note[],
): Model {
  const { conventions: name, history = true, leanSchema = false, relay = false } = options;
  const convention = name && CONVENTIONS[name];
  const draft = newDraft(withoutMigrationTables(found, convention, notes), rules, notes);
  const { entities } = draft;

  addForeignKeys(draft);
  hidePlainJunctions(draft);
  nameEntitiesAndColumns(draft);
  matchEntities(draft, rules);
  completeRelations(draft, convention);
  for (const entity of entities) limitToWhatIsPossible(draft, entity);
  for (const entity of entities) addUniqueIndexes(draft, entity);
  for (const entity of entities) addSortedIndexes(draft, entity);
  applyRules(draft, convention, history);

  for (const entity of entities) nameFields(draft, entity, relay);
  if (relay) warnOfMissingIds(draft);
  const feedNames = nameTypes(draft, options);
  noteRisks(draft);
  if (!convention) noteLikelyConvention(draft);
  const followed = [...draft.conventionRules].map(([entity, given]) => [entity.originalName, given] as const);
  return {
    entities: rankEntities(entities),
    notes,
    leanSchema,
    feedNames,
    convention: name && { name, rules: Object.fromEntries(followed) },
  };
}

function newDraft(tables: readonly Table[], rules: Rules, notes: Note[]): Draft {
  const entities = tables.map(draftEntity);
  return {
    entities,
    tables: new Map(entities.map((entity, n) => [entity, tables[n]])),
    constraints: new Map(),
    acrossNames: new Map(),
    sharedRules: (rules["*"] as EntityRules | undefined) ?? {},
    ownRules: new Map(),
    conventionRules: new Map(),
    entityRules: new Map(),
    relationRules: new Map(),
    notes,
  };
}

/** Adds what rules know and the tables do not. The user's go first, and a convention fills in what is left. */
function completeRelations(draft: Draft, convention: Convention | undefined): void {
  const { entities } = draft;
  for (const entity of entities) declareKey(draft, entity);
  // A declared key may be the one that a constraint refers to.
  addForeignKeys(draft);
  noteSkippedForeignKeys(draft);
  declareForeignKeys(draft, "user");
  followConvention(draft, convention?.foreignKeys);
  declareForeignKeys(draft, "convention");
  followConvention(draft, convention?.junction);
  layRules(draft);
  for (const entity of entities) addJunction(draft, entity, declaredJunction(draft, entity));
  nameJunctionEnds(draft);
  for (const entity of entities) nameRelations(draft, entity);
}

function applyRules(draft: Draft, convention: Convention | undefined, history: boolean): void {
  const { entities } = draft;
  followConvention(draft, convention?.behaviour);
  matchMembers(draft);
  for (const entity of entities) applyEntityRules(draft, entity, history);
  for (const entity of entities) applyRelationRules(draft, entity);
  for (const entity of entities) addTotals(draft, entity);
  for (const entity of entities) applyValueRules(draft, entity);
  for (const entity of entities) applyKeyRules(draft, entity);
  for (const entity of entities) applyFieldAccess(draft, entity);
  for (const entity of entities) applyFieldHistory(draft, entity);
  for (const entity of entities) addDerivedFields(draft, entity);
  for (const foreignKey of draft.constraints.keys()) {
    amend(foreignKey, { clearable: clearableColumns(foreignKey) });
    settleOnDelete(draft, foreignKey);
  }
  for (const entity of entities) addSideEffects(draft, entity);
  entities.forEach(spreadReadOnly);
  entities.forEach(hideRelationsOfHidden);
  entities.forEach(checkVisibleFields);
}
