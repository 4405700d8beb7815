import { type EntityMetadata, type EntitySubscriberInterface, getMetadataArgsStorage } from "typeorm";
import type { ClassOptions, SubscriberClass } from "../../api/sources";
import { ConfigurationError } from "../../errors/errors";
import { ROW_ACTIONS, type RowAction } from "../class-behaviour";
import type { LoadedClasses } from "./class-files";

type Subscriber = EntitySubscriberInterface;

/**
 * The subscribers that listen to any of the entities. Unless they are to run, no constructor is called: an
 * object with a class's methods and none of its state stands in for it.
 */
export function findSubscribers(
  { listeners, subscribers }: Pick<ClassOptions, "listeners"> & LoadedClasses,
  metadata: readonly EntityMetadata[],
): Subscriber[] {
  const loaded = getMetadataArgsStorage().entitySubscribers.map(({ target }) => target as SubscriberClass);
  return [...new Set(subscribers ?? loaded)].flatMap((listed) => {
    const isClass = typeof listed === "function";
    const standIn = isClass ? (Object.create(listed.prototype as object) as Subscriber) : listed;
    if (!metadata.some((entity) => listensTo(standIn, entity))) return [];
    return isClass && listeners === "run" ? construct(listed) : standIn;
  });
}

/** The actions on the entity's rows that one of its own listeners, or a subscriber, has a method for. */
export function heardActions(metadata: EntityMetadata, subscribers: readonly Subscriber[]): Set<RowAction> {
  const events = [
    ...listenersOf(metadata).map(({ type }) => type.replaceAll("-", "")),
    ...subscribersOf(metadata, subscribers).flatMap(eventsOf),
  ].map((event) => event.toLowerCase());
  const isHeard = (action: string): boolean =>
    events.includes(`before${action}`) || events.includes(`after${action}`);
  return new Set(ROW_ACTIONS.filter((action) => isHeard(action.toLowerCase())));
}

/** With those of its subtypes and embedded classes. */
export function listenersOf(metadata: EntityMetadata): EntityMetadata["listeners"] {
  return [metadata, ...metadata.childEntityMetadatas].flatMap(({ listeners }) => listeners);
}

export function subscribersOf(metadata: EntityMetadata, subscribers: readonly Subscriber[]): Subscriber[] {
  const classes = [metadata, ...metadata.childEntityMetadatas];
  return subscribers.filter((subscriber) => classes.some((each) => listensTo(subscriber, each)));
}

export const ROW_EVENTS = ROW_ACTIONS.flatMap((action) => [`before${action}`, `after${action}`]);

const OTHER_EVENTS = ["Query", "TransactionStart", "TransactionCommit", "TransactionRollback"]
  .flatMap((event) => [`before${event}`, `after${event}`])
  .concat("afterLoad");

export function eventsOf(subscriber: Subscriber): string[] {
  return [...ROW_EVENTS, ...OTHER_EVENTS].filter((event) => event in subscriber);
}

function listensTo(subscriber: Subscriber, { target }: EntityMetadata): boolean {
  let wanted: unknown;
  try {
    wanted = subscriber.listenTo?.();
  } catch {
    // A stand-in lacks what the constructor would have set, so it may be any entity.
    return true;
  }
  return (
    !wanted || wanted === Object || wanted === target || Object.prototype.isPrototypeOf.call(wanted, target)
  );
}

function construct(target: SubscriberClass): Subscriber {
  const remedy = 'List the subscribers in "subscribers", with an instance in place of this one.';
  if (target.length > 0) {
    throw new ConfigurationError(`The subscriber ${target.name} needs arguments to be made. ${remedy}`);
  }
  try {
    return new target();
  } catch (cause) {
    const message = `The subscriber ${target.name} cannot be made: ${(cause as Error).message}. ${remedy}`;
    throw new ConfigurationError(message, { cause });
  }
}
