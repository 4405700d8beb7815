import { type FieldNode, getNamedType, type GraphQLObjectType, type GraphQLResolveInfo } from "graphql";
import { collectSubfields } from "graphql/execution/collectFields";
import type { PageSource } from "../../loading/reader";
import { columnsShownByRelation, isGuarded } from "../../model/field-access";
import { RELAY_NAMES } from "../../model/generated-names";
import { groupBy } from "../../model/maps";
import type { Column, Entity, Relation } from "../../model/model";
import { nodeKeyOf } from "../../model/relay";
import { Wanted, type WantedParent } from "../../sql/reads/projection";
import { needsOwnObjects } from "./row-sources";
import { isUsersField } from "./users-fields";

// A read takes only the columns that its field selects, through fragments, aliases and directives. A field of the
// user's may look at anything on its root, so where one is selected the rows are read whole.

type Nodes = readonly FieldNode[];
/** By name, whatever their aliases. */
type Fields = Map<string, FieldNode[]>;

export interface Scope {
  readonly info: GraphQLResolveInfo;
  /** In `projects { tasks { project { name } } }` the projects are known already, and should have their names. */
  readonly ofParents: readonly Column[];
}

/** Nothing means the whole row. */
export function wantedOfRow(entity: Entity, nodes: Nodes, scope: Scope): Wanted | undefined {
  const fields = generatedFields(entity, nodes, scope.info);
  return fields && new Wanted(columnsOfFields(entity, fields), ifSmall(entity, scope));
}

export function wantedOfPage(source: PageSource, scope: Scope): Wanted | undefined {
  const { info } = scope;
  const entity = "entity" in source ? source.entity : source.relation.target;
  const connection = getNamedType(info.returnType) as GraphQLObjectType;
  const edge = typeOfField(connection, "edges");
  const ofConnection = fieldsByName(connection, info.fieldNodes, info);
  const ofEdges = fieldsByName(edge, ofConnection.get("edges") ?? [], info);
  const fields = generatedFields(
    entity,
    [...(ofConnection.get("nodes") ?? []), ...(ofEdges.get("node") ?? [])],
    info,
  );
  if (!fields) return undefined;

  const columns = columnsOfFields(entity, fields);
  const links = ofEdges.get("link");
  if (links && "relation" in source) {
    const junction = source.relation.foreignKey.child;
    const ofLinks = columnsOfFields(junction, fieldsByName(typeOfField(edge, "link"), links, info));
    columns.push(...(needsOwnObjects(junction) ? junction.columns : [...junction.primaryKey, ...ofLinks]));
  }
  return new Wanted(columns, ifSmall(entity, scope), lastParents(entity, fields, scope));
}

/** The to-ones, if nothing else below the rows takes a statement. Any other would have to wait for them. */
function lastParents(entity: Entity, fields: Fields, scope: Scope): WantedParent[] {
  const parents: WantedParent[] = [];
  for (const [name, nodes] of fields) {
    if (isInRow(entity, name)) continue;
    const relation = entity.relations.find((each) => each.name === name && !each.hidden);
    if (relation?.kind !== "parent" || nodes.length > 1 || columnsShownByRelation(relation).length > 0) {
      return [];
    }
    const { target } = relation;
    const below = generatedFields(target, nodes, scope.info);
    if (!below || ![...below.keys()].every((each) => isInRow(target, each))) return [];
    parents.push({ relation, wanted: new Wanted(columnsOfFields(target, below), ifSmall(target, scope)) });
  }
  return entity.inheritance ? [] : parents;
}

function isInRow({ columns }: Entity, name: string): boolean {
  return (
    name === "__typename" ||
    name === RELAY_NAMES.id ||
    columns.some((column) => column.name === name && !isGuarded(column))
  );
}

function ifSmall(entity: Entity, { ofParents }: Scope): Column[] {
  return ofParents.filter((column) => column.entity === entity);
}

/** What is selected of any subtype. Nothing, if users' code will get the row. */
function generatedFields(entity: Entity, nodes: Nodes, info: GraphQLResolveInfo): Fields | undefined {
  if (needsOwnObjects(entity)) return undefined;
  const fields: Fields = new Map();
  for (const { name: typeName } of entity.inheritance?.subtypes ?? [entity]) {
    const type = info.schema.getType(typeName) as GraphQLObjectType;
    for (const [name, selecting] of fieldsByName(type, nodes, info)) {
      if (isUsersField(type.getFields()[name])) return undefined;
      fields.set(name, selecting);
    }
  }
  return fields;
}

function columnsOfFields(entity: Entity, fields: Fields): Column[] {
  return [...new Set([...fields.keys()].flatMap((name) => columnsOfField(entity, name)))];
}

/** What a generated field reads of its own row, beyond the basic columns. */
export function columnsOfField(entity: Entity, name: string): readonly Column[] {
  const column = entity.columns.find((each) => each.name === name && !each.hidden);
  if (column) return [column];
  const relation = relationBehind(entity, name);
  if (relation) return relation.kind === "parent" ? relation.foreignKey.linkingColumns : [];
  // A global id may be made of any key.
  return name === RELAY_NAMES.id ? nodeKeyOf(entity) : [];
}

export function relationBehind({ relations, proxies }: Entity, name: string): Relation | undefined {
  return (
    relations.find((each) => each.name === name && !each.hidden) ??
    proxies.find((each) => each.name === name)?.relation
  );
}

function fieldsByName(type: GraphQLObjectType, nodes: Nodes, info: GraphQLResolveInfo): Fields {
  const byResponseKey = collectSubfields(info.schema, info.fragments, info.variableValues, type, nodes);
  return groupBy([...byResponseKey.values()].flat(), ({ name }) => name.value);
}

function typeOfField(type: GraphQLObjectType, name: string): GraphQLObjectType {
  return getNamedType(type.getFields()[name].type) as GraphQLObjectType;
}
