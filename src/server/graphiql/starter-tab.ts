import type { Model } from "../../model/model";
import type { GraphiqlTab } from "../config";

const WELCOME = `# Ctrl-Enter runs this, and Ctrl-Space suggests.
# The book on the left lists all that there is.
`;

/** For a server whose schema is not public: the page itself is, so it names nothing. */
export const SIGN_IN_TAB: GraphiqlTab = {
  query: `# This server needs credentials. Add them under
# "Headers" below, and re-fetch the schema:
# { "Authorization": "Bearer <token>" }
query Hello {
  __typename
}
`,
};

/** Names nothing either. */
export const CLOSED_TAB: GraphiqlTab = {
  query: "# This server does not show its schema, or runs\n# only the operations that it has on a list.\n",
};

/** A first page of the entity with the most relations, which tends to be the heart of a model. */
export function starterTab(model: Model, maxPageSize: number): GraphiqlTab {
  const entity = model.entities
    .filter(({ hidden }) => !hidden)
    .sort((a, b) => b.relations.length - a.relations.length)
    .at(0);
  if (!entity) return { query: `${WELCOME}query Hello {\n  __typename\n}\n` };

  const columns = entity.columns.filter(({ hidden, subtypes }) => !hidden && !subtypes).slice(0, 5);
  const fields = columns.length > 0 ? columns.map(({ name }) => name) : ["__typename"];
  return {
    query: `${WELCOME}query Browse {
  ${entity.plural}(first: ${Math.min(10, maxPageSize)}) {
    totalCount
    nodes {
      ${fields.join("\n      ")}
    }
  }
}
`,
  };
}
