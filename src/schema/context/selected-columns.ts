import {
  type DirectiveNode,
  type FieldNode,
  type GraphQLResolveInfo,
  Kind,
  type OperationDefinitionNode,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from "graphql";
import type { PageSource } from "../../loading/reader";
import { entityFor } from "../../model/lookups";
import { entryOf } from "../../model/maps";
import type { Column, Entity, Model, Relation } from "../../model/model";
import type { Wanted } from "../../sql/reads/projection";
import { columnsOfField, relationBehind, type Scope, wantedOfPage, wantedOfRow } from "./wanted";

/** What is the same in every run of an operation. */
interface OperationFacts {
  /** What it selects anywhere, of the entities that it also reaches by a foreign key. */
  readonly ofParents: readonly Column[];
  /** Absent if a variable decides what is selected. */
  readonly choices: Choices | undefined;
}

type Choices = WeakMap<readonly FieldNode[], Map<Entity | Relation, Wanted | undefined>>;

const operations = new WeakMap<OperationDefinitionNode, OperationFacts>();

/** Says for the fields of one execution which columns they need. Nothing means whole rows. */
export class SelectedColumns {
  private facts: OperationFacts | undefined;
  private readonly ownChoices: Choices = new WeakMap();

  constructor(private readonly model: Model) {}

  /** For a field that gives one row. */
  ofRow(entity: Entity, info: GraphQLResolveInfo): Wanted | undefined {
    const choices = this.choicesAt(info);
    if (!choices.has(entity)) choices.set(entity, wantedOfRow(entity, info.fieldNodes, this.scopeOf(info)));
    return choices.get(entity);
  }

  /** For a connection: the columns of its items and of their links. */
  ofPage(source: PageSource, info: GraphQLResolveInfo): Wanted | undefined {
    const subject = "entity" in source ? source.entity : source.relation;
    const choices = this.choicesAt(info);
    if (!choices.has(subject)) choices.set(subject, wantedOfPage(source, this.scopeOf(info)));
    return choices.get(subject);
  }

  private choicesAt(info: GraphQLResolveInfo): Map<Entity | Relation, Wanted | undefined> {
    return entryOf(this.factsOf(info).choices ?? this.ownChoices, info.fieldNodes, () => new Map());
  }

  private scopeOf(info: GraphQLResolveInfo): Scope {
    return { info, ofParents: this.factsOf(info).ofParents };
  }

  private factsOf(info: GraphQLResolveInfo): OperationFacts {
    return (this.facts ??= entryOf(operations, info.operation, () => inspectOperation(info, this.model)));
  }
}

function inspectOperation(
  { schema, operation, fragments }: GraphQLResolveInfo,
  model: Model,
): OperationFacts {
  const types = new TypeInfo(schema);
  const parents = new Set<Entity>();
  const columns = new Set<Column>();
  const directives: DirectiveNode[] = [];
  const visitor = visitWithTypeInfo(types, {
    Directive: (directive) => void directives.push(directive),
    Field({ name: { value: name } }) {
      const entity = entityFor(model, types.getParentType()?.name ?? "")?.entity;
      if (!entity) return;
      const relation = relationBehind(entity, name);
      if (relation?.kind === "parent") parents.add(relation.target);
      for (const column of columnsOfField(entity, name)) columns.add(column);
      for (const proxy of entity.proxies) if (proxy.name === name) columns.add(proxy.column);
    },
  });
  for (const definition of [operation, ...Object.values(fragments)]) visit(definition, visitor);
  const varies = directives.some((each) => each.arguments?.some(({ value }) => value.kind === Kind.VARIABLE));
  return {
    ofParents: [...columns].filter(({ entity }) => parents.has(entity)),
    choices: varies ? undefined : new WeakMap(),
  };
}
