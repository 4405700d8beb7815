import type { Rules } from "../../api/rules";
import type { Model, Note } from "../model";
import { nameFields } from "../naming/field-names";
import { nameOriginals } from "../naming/original-names";
import { nameTypes } from "../naming/type-names";
import type { YieldingOptions } from "../naming/yielding-names";
import { addDerivedFields } from "../rules/derived-fields";
import { applyEntityRules } from "../rules/entity-rules";
import { matchRules } from "../rules/match-rules";
import { applyKeyRules, applyRelationRules } from "../rules/relation-rules";
import { addTotals } from "../rules/totals";
import type { Table } from "../table";
import { amend, type Draft } from "./draft";
import { draftEntity } from "./entities";
import { addForeignKeys, clearableColumns } from "./foreign-keys";
import { addJunctions } from "./junctions";
import { settleOnDelete } from "./on-delete";
import { rankEntities } from "./rank";
import { checkVisibleFields, hideRelationsOfHidden, noteUnfillableFields } from "./visibility";
import { limitToWhatIsPossible, spreadReadOnly } from "./writability";

export interface AssemblyOptions extends YieldingOptions {
  readonly history?: boolean;
}

/** Makes the model from table descriptions, wherever they came from. Each step needs those before it. */
export function assemble(
  tables: readonly Table[],
  rules: Rules,
  options: AssemblyOptions,
  notes: Note[],
): Model {
  const { history = true, leanSchema = false } = options;
  const entities = tables.map(draftEntity);
  const draft: Draft = {
    entities,
    tables: new Map(entities.map((entity, n) => [entity, tables[n]])),
    constraints: new Map(),
    entityRules: new Map(),
    relationRules: new Map(),
    notes,
  };

  addForeignKeys(draft);
  addJunctions(draft);
  nameOriginals(draft);
  for (const entity of entities) limitToWhatIsPossible(draft, entity);

  matchRules(draft, rules);
  for (const entity of entities) applyEntityRules(draft, entity, history);
  for (const entity of entities) applyRelationRules(draft, entity);
  for (const entity of entities) addTotals(draft, entity);
  for (const entity of entities) applyKeyRules(draft, entity);
  for (const entity of entities) addDerivedFields(draft, entity);
  for (const foreignKey of draft.constraints.keys()) {
    amend(foreignKey, { clearable: clearableColumns(foreignKey) });
    settleOnDelete(draft, foreignKey);
  }
  entities.forEach(spreadReadOnly);
  entities.forEach(hideRelationsOfHidden);
  entities.forEach(checkVisibleFields);
  for (const entity of entities) noteUnfillableFields(draft, entity);

  for (const entity of entities) nameFields(draft, entity);
  const feedNames = nameTypes(draft, options);
  return { entities: rankEntities(entities), notes, leanSchema, feedNames };
}
