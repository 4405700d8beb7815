import { isDeepStrictEqual } from "node:util";
import { range } from "../harness/numbers";
import type { ListName } from "./lists";
import type { Random } from "./random";
import { BOARDS, CARDS, TAGS } from "./schema";

/** One root field of a mutation. */
export interface Field {
  readonly mutation: string;
  readonly args: object;
  /** The list that its payload shows, and what must be true of the names in it. */
  readonly shows?: { readonly list: ListName; readonly holds: (names: string[]) => boolean };
}

export interface Chooser {
  readonly random: Random;
  /** The names last seen in each owner's list, by any client. Often out of date, which is the point. */
  readonly seen: Map<string, string[]>;
}

type Edit = (chooser: Chooser) => Field[];

/** What differs between the two ordered lists; the edits are the same for both. */
interface ListShape {
  readonly list: ListName;
  readonly stem: string;
  readonly names: readonly string[];
  owner(chooser: Chooser): string;
  item(name: string, chooser: Chooser): object;
}

const cardTags: ListShape = {
  list: "Card.tags",
  stem: "CardTags",
  names: TAGS,
  owner: likelyCard,
  item: (name) => ({ connectOrCreate: { name } }),
};

const boardCards: ListShape = {
  list: "Board.cards",
  stem: "BoardCards",
  names: CARDS,
  owner: ({ random }) => random.one(BOARDS),
  // A card of that name on another board moves here; otherwise one is made, with a note and tags.
  item: (name, chooser) => ({
    connectOrCreate: {
      name,
      points: chooser.random.below(9),
      notes: [{ create: { body: `About ${name}` } }],
      tags: chooser.random.several(TAGS, chooser.random.below(3)).map((tag) => cardTags.item(tag, chooser)),
    },
  }),
};

const EDITS: readonly [weight: number, edit: Edit][] = [
  [20, (chooser) => [append(boardCards, chooser)]],
  [6, (chooser) => [remove(boardCards, chooser)]],
  [4, (chooser) => [reshuffle(boardCards, chooser)]],
  [10, (chooser) => [move(boardCards, chooser)]],
  [10, (chooser) => [append(cardTags, chooser)]],
  [8, (chooser) => [remove(cardTags, chooser)]],
  [6, (chooser) => [reshuffle(cardTags, chooser)]],
  [4, (chooser) => [move(cardTags, chooser)]],
  [4, swapCards],
  [6, changePoints],
  [5, moveToBoard],
  [4, replaceNotes],
  [6, editFromTagEnd],
  [3, (chooser) => [{ mutation: "deleteCard", args: { key: { name: likelyCard(chooser) } } }]],
  [1, renewBoard],
];

const WEIGHTED = EDITS.flatMap(([weight, edit]) => range(weight).map(() => edit));

export function randomEdit(chooser: Chooser): Field[] {
  return chooser.random.one(WEIGHTED)(chooser);
}

function append(shape: ListShape, chooser: Chooser): Field {
  const { random } = chooser;
  const names = random.several(shape.names, 1 + random.below(3));
  const items = names.map((name) => shape.item(name, chooser));
  const at = random.percent(60) ? random.below(6) : undefined;
  const holds = (shown: string[]): boolean => names.every((name) => shown.includes(name));
  return listField("append", shape, shape.owner(chooser), { items, at }, holds);
}

function remove(shape: ListShape, chooser: Chooser): Field {
  const owner = shape.owner(chooser);
  const names = chooser.random.several(likelyMembers(shape, owner, chooser), 1 + chooser.random.below(2));
  const holds = (shown: string[]): boolean => !names.some((name) => shown.includes(name));
  return listField("remove", shape, owner, { items: names.map((name) => ({ name })) }, holds);
}

function move(shape: ListShape, chooser: Chooser): Field {
  const owner = shape.owner(chooser);
  const name = chooser.random.one(likelyMembers(shape, owner, chooser));
  const to = chooser.random.below(8);
  const holds = (shown: string[]): boolean => shown.indexOf(name) === Math.min(to, shown.length - 1);
  return listField("move", shape, owner, { item: { name }, to }, holds);
}

/** Keeps some members, in a new order, and takes in another item. */
function reshuffle(shape: ListShape, chooser: Chooser): Field {
  const { random } = chooser;
  const owner = shape.owner(chooser);
  const kept = random.several(likelyMembers(shape, owner, chooser), random.below(20));
  return replace(shape, owner, [...new Set([random.one(shape.names), ...kept])], chooser);
}

function replace(shape: ListShape, owner: string, names: string[], chooser: Chooser): Field {
  const items = names.map((name) => shape.item(name, chooser));
  return listField("replace", shape, owner, { items }, (shown) => isDeepStrictEqual(shown, names));
}

/** The first field releases cards, which the second takes up again. */
function swapCards(chooser: Chooser): Field[] {
  const [left, right] = chooser.random.several(BOARDS, 2);
  return [
    replace(boardCards, left, chooser.seen.get(right) ?? [], chooser),
    replace(boardCards, right, chooser.seen.get(left) ?? [], chooser),
  ];
}

function changePoints(chooser: Chooser): Field[] {
  return [updateCard(chooser, { points: chooser.random.below(9) })];
}

function moveToBoard(chooser: Chooser): Field[] {
  return [updateCard(chooser, { board: { connect: { name: chooser.random.one(BOARDS) } } })];
}

function replaceNotes(chooser: Chooser): Field[] {
  const notes = range(chooser.random.below(3)).map((n) => ({ create: { body: `Note ${n}` } }));
  return [updateCard(chooser, { notes: { replace: notes } })];
}

function editFromTagEnd(chooser: Chooser): Field[] {
  const card = { name: likelyCard(chooser) };
  const key = { name: chooser.random.one(likelyMembers(cardTags, card.name, chooser)) };
  return chooser.random.percent(50)
    ? [{ mutation: "appendTagCards", args: { key, items: [{ connect: card }] } }]
    : [{ mutation: "removeTagCards", args: { key, items: [card] } }];
}

/** Takes the board's cards, their notes and some tags with it. */
function renewBoard({ random }: Chooser): Field[] {
  const board = { name: random.one(BOARDS) };
  return [
    { mutation: "deleteBoard", args: { key: board } },
    {
      mutation: "createBoard",
      args: { data: board },
      shows: { list: "Board.cards", holds: (shown) => shown.length === 0 },
    },
  ];
}

function listField(
  verb: string,
  { list, stem }: ListShape,
  owner: string,
  args: object,
  holds: (names: string[]) => boolean,
): Field {
  return { mutation: verb + stem, args: { key: { name: owner }, ...args }, shows: { list, holds } };
}

function updateCard(chooser: Chooser, data: object): Field {
  return { mutation: "updateCard", args: { key: { name: likelyCard(chooser) }, data } };
}

function likelyCard(chooser: Chooser): string {
  return chooser.random.one(likelyMembers(boardCards, boardCards.owner(chooser), chooser));
}

function likelyMembers(shape: ListShape, owner: string, { seen }: Chooser): readonly string[] {
  const members = seen.get(owner);
  return members?.length ? members : shape.names;
}
