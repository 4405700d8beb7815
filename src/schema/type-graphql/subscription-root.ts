import { GraphQLSchema } from "graphql";
import type { PubSub } from "type-graphql";
import { ConfigurationError } from "../../errors/errors";
import { Namespace } from "../../model/naming/namespace";
import type { Class, MetadataStore } from "./metadata-store";

const ROOT = "Subscription";
const STAND_IN = "Subscription_of_the_user";

/** type-graphql wants a `pubSub` for any subscription, although only one with `topics` uses it. */
export function pubSubFor(store: MetadataStore, given: PubSub | undefined): PubSub {
  if (given) return given;
  const user = store.subscriptions.find(({ subscribe }) => !subscribe);
  if (!user) return {} as PubSub;
  throw new ConfigurationError(
    `${user.target.name}.${user.methodName} has topics, so set resolverOptions.pubSub.`,
  );
}

/**
 * type-graphql always calls the root "Subscription", which is also what a billing application calls a type of its
 * own. That one goes by another name during `build`, and then gets its own back from the root.
 */
export function yieldingRootName(store: MetadataStore, build: () => GraphQLSchema): GraphQLSchema {
  const renamed = <Record extends { name: string; target?: Class }>(records: Record[]): Record[] =>
    records.map((record) => (record.name === ROOT ? { ...record, name: STAND_IN } : record));
  store.objectTypes = renamed(store.objectTypes);
  store.interfaceTypes = renamed(store.interfaceTypes);
  store.inputTypes = renamed(store.inputTypes);
  store.enums = renamed(store.enums);
  store.unions = renamed(store.unions);

  const schema = build();
  const [own, root] = [schema.getType(STAND_IN), schema.getSubscriptionType()];
  if (!own) return schema;
  own.name = ROOT;
  if (root) root.name = new Namespace(Object.keys(schema.getTypeMap())).take("the root", [ROOT]);
  return new GraphQLSchema(schema.toConfig());
}
