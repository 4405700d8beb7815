/*
 * With `operations`, only the documents of the application's own clients run. A client names one by its id, or
 * sends it whole. GraphQL Code Generator lists a document sorted and on one line, while the client sends it as it
 * was written, so two documents are the same when they differ only in layout and in an order that means nothing.
 */
import { createHash } from "node:crypto";
import { type ASTNode, type DocumentNode, OperationTypeNode, print, visit } from "graphql";
import { RelataError } from "../../errors/errors";
import { parseBounded, type Preparation } from "./prepare-document";

/** How many times longer than the longest listed text its white space and comments may make a document. */
const LAYOUT_FACTOR = 20;

export class ListedOperations {
  private readonly digests = new Set<string>();
  private readonly texts: ReadonlySet<string>;
  private readonly longest: number;

  /** Each document must be valid. */
  constructor(
    private readonly byId: ReadonlyMap<string, string>,
    preparation: Preparation,
  ) {
    this.texts = new Set(byId.values());
    for (const text of this.texts) this.digests.add(digestOf(preparation, text));
    this.longest = [...this.texts].reduce((most, { length }) => Math.max(most, length), 0);
  }

  textOf(id: string): string {
    const text = this.byId.get(id);
    if (text === undefined) throw notListed("It has none with this documentId");
    return text;
  }

  /** Comes before validation, whose messages would tell a stranger about the schema. */
  check(preparation: Preparation, text: string): void {
    if (this.texts.has(text) || this.resemblesListed(preparation, text)) return;
    throw notListed("This document is not one of them");
  }

  private resemblesListed(preparation: Preparation, text: string): boolean {
    if (text.length > LAYOUT_FACTOR * this.longest) return false;
    try {
      return this.digests.has(digestOf(preparation, text));
    } catch (error) {
      if (error === preparation.memory.refusal) throw error;
      // Every listed document can be parsed.
      return false;
    }
  }
}

function digestOf(preparation: Preparation, text: string): string {
  const document = parseBounded(preparation, text, false);
  const canonical = print(sortDocument(document, preparation.schema.getMutationType()?.name));
  return createHash("sha256").update(canonical).digest("base64");
}

/** Sorts all but the fields of a mutation, which run in their order. */
function sortDocument(document: DocumentNode, mutationType: string | undefined): DocumentNode {
  let inMutation = false;
  let fieldDepth = 0;
  return visit(document, {
    Document: { leave: (node) => ({ ...node, definitions: sorted(node.definitions) }) },
    OperationDefinition: {
      enter({ operation }) {
        inMutation = operation === OperationTypeNode.MUTATION;
      },
      leave: (node) => ({ ...node, variableDefinitions: sorted(node.variableDefinitions) }),
    },
    FragmentDefinition({ typeCondition }) {
      inMutation = typeCondition.name.value === mutationType;
    },
    Field: {
      enter() {
        fieldDepth++;
      },
      leave(node) {
        fieldDepth--;
        return { ...node, arguments: sorted(node.arguments), directives: sorted(node.directives) };
      },
    },
    SelectionSet: {
      leave: (node) =>
        inMutation && fieldDepth === 0 ? node : { ...node, selections: sorted(node.selections) },
    },
    Directive: { leave: (node) => ({ ...node, arguments: sorted(node.arguments) }) },
  });
}

function sorted<Node extends ASTNode>(nodes: readonly Node[] = []): Node[] {
  const printed = nodes.map((node) => ({ node, text: print(node) }));
  return printed.sort((a, b) => (a.text < b.text ? -1 : 1)).map(({ node }) => node);
}

function notListed(problem: string): RelataError {
  return new RelataError(
    "FORBIDDEN",
    `This server runs only the documents that its operations option lists. ${problem}.`,
  );
}
