import { CARDS, ENTITIES, type Entity, PEOPLE, type Relation, RELATIONS, TAGS } from "./boards";

export interface Link {
  relation: Relation;
  owner: number;
  item: number;
  role: string | null;
}

/** A collection, as one end of a relation has it. */
export interface Collection {
  relation: Relation;
  /** It is the item's end. */
  inverse: boolean;
  id: number;
}

export interface Item {
  id: number;
  role?: string;
}

/** What the tables must hold, worked out link by link. It shares no code with the server. */
export class Model {
  titles = Object.fromEntries(ENTITIES.map((entity) => [entity, new Map()])) as Record<
    Entity,
    Map<number, string>
  >;
  /** Of the boards that have been given any. */
  points = new Map<number, number>();
  /** The links of one ordered collection are in its order. */
  links: Link[] = [];
  /** The hook calls that the operation so far must have made. */
  calls: string[] = [];
  /** The former board of each card that waits for a new one. */
  private released = new Map<number, number>();
  private tagsThatLostALink = new Set<number>();

  /** For the next operation. */
  copy() {
    const copy = new Model();
    copy.titles = structuredClone(this.titles);
    copy.points = new Map(this.points);
    copy.links = this.links.map((link) => ({ ...link }));
    return copy;
  }

  ids(entity: Entity) {
    return [...this.titles[entity].keys()].sort();
  }

  findOrCreate(entity: Entity, id: number) {
    if (!this.titles[entity].has(id)) this.titles[entity].set(id, "new");
  }

  /** In the default order: by position, else by the member's key. */
  linksOf(collection: Collection) {
    const { relation, inverse, id } = collection;
    const links = this.links.filter(
      (link) => link.relation === relation && id === (inverse ? link.item : link.owner),
    );
    return isOrdered(collection)
      ? links
      : links.sort((a, b) => memberOf(collection, a) - memberOf(collection, b));
  }

  positionOf(link: Link) {
    const { relation, owner } = link;
    return relation.ordered ? this.linksOf({ relation, inverse: false, id: owner }).indexOf(link) : null;
  }

  append(collection: Collection, items: Item[], at = Infinity) {
    const { relation, inverse } = collection;
    for (const { id, role } of items) {
      const [owner, item] = inverse ? [id, collection.id] : [collection.id, id];
      let link = this.find(collection, id);
      if (!link) {
        link = this.link(relation, owner, item);
        if (!inverse) this.move(collection, id, at++);
      }
      link.role = role ?? link.role;
    }
  }

  remove(collection: Collection, ids: number[]) {
    for (const link of this.linksOf(collection)) {
      if (ids.includes(memberOf(collection, link))) this.unlink(link);
    }
  }

  replace(collection: Collection, items: Item[]) {
    const listed = items.map(({ id }) => id);
    for (const link of this.linksOf(collection)) {
      if (!listed.includes(memberOf(collection, link))) this.unlink(link);
    }
    this.append(collection, items);
    if (isOrdered(collection)) for (const id of listed) this.move(collection, id, Infinity);
  }

  move(collection: Collection, id: number, to: number) {
    const link = this.find(collection, id) as Link;
    this.links = this.links.filter((other) => other !== link);
    const next = this.linksOf(collection)[to];
    this.links.splice(next ? this.links.indexOf(next) : this.links.length, 0, link);
  }

  setParent(relation: Relation, item: number, owner: number | null) {
    this.replace({ relation, inverse: true, id: item }, owner === null ? [] : [{ id: owner }]);
  }

  delete(entity: Entity, id: number) {
    for (const relation of RELATIONS) {
      if (relation.owner === entity) this.replace({ relation, inverse: false, id }, []);
      if (relation.item === entity) this.replace({ relation, inverse: true, id }, []);
    }
    this.titles[entity].delete(id);
    if (entity === "Board") {
      this.points.delete(id);
      for (const [card, board] of this.released) if (board === id) this.delete("Card", card);
    }
    if (entity === "Card") this.released.delete(id);
    if (entity === "Tag") this.tagsThatLostALink.delete(id);
  }

  decideOrphans() {
    for (const card of this.released.keys()) this.delete("Card", card);
    for (const id of this.tagsThatLostALink) {
      if (this.linksOf({ relation: TAGS, inverse: true, id }).length === 0) this.delete("Tag", id);
    }
  }

  /** The hook calls of going straight from this state to another. */
  callsToReach(other: Model) {
    const onlyIn = (a: Model, b: Model) =>
      a.links.filter(({ relation, owner, item }) => !b.find({ relation, inverse: false, id: owner }, item));
    return [
      ...onlyIn(this, other).flatMap((link) => callsFor("remove", link)),
      ...onlyIn(other, this).flatMap((link) => callsFor("append", link)),
    ];
  }

  private find(collection: Collection, id: number) {
    return this.linksOf(collection).find((link) => memberOf(collection, link) === id);
  }

  private link(relation: Relation, owner: number, item: number) {
    if (!relation.manyToMany) this.setParent(relation, item, null);
    if (relation === CARDS) this.released.delete(item);
    const link: Link = { relation, owner, item, role: relation === PEOPLE ? "guest" : null };
    this.links.push(link);
    this.calls.push(...callsFor("append", link));
    return link;
  }

  private unlink(link: Link) {
    this.links = this.links.filter((other) => other !== link);
    this.calls.push(...callsFor("remove", link));
    if (link.relation === CARDS) this.released.set(link.item, link.owner);
    if (link.relation === TAGS) this.tagsThatLostALink.add(link.item);
  }
}

export const isOrdered = ({ relation, inverse }: Collection) => relation.ordered === true && !inverse;

export const memberOf = ({ inverse }: Collection, link: Link) => (inverse ? link.owner : link.item);

function callsFor(verb: "append" | "remove", { relation, owner, item }: Link) {
  return [
    `${verb} ${relation.owner}.${relation.name} ${owner} ${item}`,
    `${verb} ${relation.item}.${relation.inverse} ${item} ${owner}`,
  ];
}
