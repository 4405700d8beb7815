/* eslint-disable */
import * as types from './graphql';
import type { TypedDocumentNode as DocumentNode } from '@graphql-typed-document-node/core';

/**
 * Map of all GraphQL operations in the project.
 *
 * This map has several performance disadvantages:
 * 1. It is not tree-shakeable, so it will include all operations in the project.
 * 2. It is not minifiable, so the string of a GraphQL query will be multiple times inside the bundle.
 * 3. It does not support dead code elimination, so it will add unused operations.
 *
 * Therefore it is highly recommended to use the babel or swc plugin for production.
 * Learn more about it here: https://the-guild.dev/graphql/codegen/plugins/presets/preset-client#reducing-bundle-size
 */
type Documents = {
    "\n  fragment ChangeParts on Change {\n    kind\n    entity\n    key\n    relation\n    after\n  }\n": typeof types.ChangePartsFragmentDoc,
    "\n  query ProjectTasks($id: Int!, $first: Int, $after: String) {\n    project(key: { id: $id }) {\n      id\n      taskCount\n      tasks(first: $first, after: $after) {\n        edges {\n          cursor\n          node {\n            id\n            title\n            createdAt\n          }\n        }\n        pageInfo {\n          hasNextPage\n          endCursor\n        }\n      }\n    }\n  }\n": typeof types.ProjectTasksDocument,
    "\n  mutation MoveTask($task: Int!, $to: Int!, $at: Int) {\n    appendProjectTasks(key: { id: $to }, items: [{ connect: { id: $task } }], at: $at) {\n      changes {\n        ...ChangeParts\n      }\n    }\n  }\n": typeof types.MoveTaskDocument,
    "\n  mutation RemoveTask($task: Int!, $from: Int!) {\n    removeProjectTasks(key: { id: $from }, items: [{ id: $task }]) {\n      changes {\n        ...ChangeParts\n      }\n    }\n  }\n": typeof types.RemoveTaskDocument,
    "\n  subscription LiveTasks($id: Int!) {\n    project(key: { id: $id }) {\n      tasks {\n        nodes {\n          title\n        }\n      }\n    }\n  }\n": typeof types.LiveTasksDocument,
    "\n  query FeedCursor {\n    changeFeed {\n      cursor\n    }\n  }\n": typeof types.FeedCursorDocument,
    "\n  subscription Changes($after: String!) {\n    changeFeed(after: $after) {\n      cursor\n      revision {\n        changes(first: 1000) {\n          nodes {\n            ...ChangeParts\n          }\n          pageInfo {\n            hasNextPage\n          }\n        }\n      }\n    }\n  }\n": typeof types.ChangesDocument,
};
const documents: Documents = {
    "\n  fragment ChangeParts on Change {\n    kind\n    entity\n    key\n    relation\n    after\n  }\n": types.ChangePartsFragmentDoc,
    "\n  query ProjectTasks($id: Int!, $first: Int, $after: String) {\n    project(key: { id: $id }) {\n      id\n      taskCount\n      tasks(first: $first, after: $after) {\n        edges {\n          cursor\n          node {\n            id\n            title\n            createdAt\n          }\n        }\n        pageInfo {\n          hasNextPage\n          endCursor\n        }\n      }\n    }\n  }\n": types.ProjectTasksDocument,
    "\n  mutation MoveTask($task: Int!, $to: Int!, $at: Int) {\n    appendProjectTasks(key: { id: $to }, items: [{ connect: { id: $task } }], at: $at) {\n      changes {\n        ...ChangeParts\n      }\n    }\n  }\n": types.MoveTaskDocument,
    "\n  mutation RemoveTask($task: Int!, $from: Int!) {\n    removeProjectTasks(key: { id: $from }, items: [{ id: $task }]) {\n      changes {\n        ...ChangeParts\n      }\n    }\n  }\n": types.RemoveTaskDocument,
    "\n  subscription LiveTasks($id: Int!) {\n    project(key: { id: $id }) {\n      tasks {\n        nodes {\n          title\n        }\n      }\n    }\n  }\n": types.LiveTasksDocument,
    "\n  query FeedCursor {\n    changeFeed {\n      cursor\n    }\n  }\n": types.FeedCursorDocument,
    "\n  subscription Changes($after: String!) {\n    changeFeed(after: $after) {\n      cursor\n      revision {\n        changes(first: 1000) {\n          nodes {\n            ...ChangeParts\n          }\n          pageInfo {\n            hasNextPage\n          }\n        }\n      }\n    }\n  }\n": types.ChangesDocument,
};

/**
 * The graphql function is used to parse GraphQL queries into a document that can be used by GraphQL clients.
 *
 *
 * @example
 * ```ts
 * const query = graphql(`query GetUser($id: ID!) { user(id: $id) { name } }`);
 * ```
 *
 * The query argument is unknown!
 * Please regenerate the types.
 */
export function graphql(source: string): unknown;

/**
 * The graphql function is used to parse GraphQL queries into a document that can be used by GraphQL clients.
 */
export function graphql(source: "\n  fragment ChangeParts on Change {\n    kind\n    entity\n    key\n    relation\n    after\n  }\n"): (typeof documents)["\n  fragment ChangeParts on Change {\n    kind\n    entity\n    key\n    relation\n    after\n  }\n"];
/**
 * The graphql function is used to parse GraphQL queries into a document that can be used by GraphQL clients.
 */
export function graphql(source: "\n  query ProjectTasks($id: Int!, $first: Int, $after: String) {\n    project(key: { id: $id }) {\n      id\n      taskCount\n      tasks(first: $first, after: $after) {\n        edges {\n          cursor\n          node {\n            id\n            title\n            createdAt\n          }\n        }\n        pageInfo {\n          hasNextPage\n          endCursor\n        }\n      }\n    }\n  }\n"): (typeof documents)["\n  query ProjectTasks($id: Int!, $first: Int, $after: String) {\n    project(key: { id: $id }) {\n      id\n      taskCount\n      tasks(first: $first, after: $after) {\n        edges {\n          cursor\n          node {\n            id\n            title\n            createdAt\n          }\n        }\n        pageInfo {\n          hasNextPage\n          endCursor\n        }\n      }\n    }\n  }\n"];
/**
 * The graphql function is used to parse GraphQL queries into a document that can be used by GraphQL clients.
 */
export function graphql(source: "\n  mutation MoveTask($task: Int!, $to: Int!, $at: Int) {\n    appendProjectTasks(key: { id: $to }, items: [{ connect: { id: $task } }], at: $at) {\n      changes {\n        ...ChangeParts\n      }\n    }\n  }\n"): (typeof documents)["\n  mutation MoveTask($task: Int!, $to: Int!, $at: Int) {\n    appendProjectTasks(key: { id: $to }, items: [{ connect: { id: $task } }], at: $at) {\n      changes {\n        ...ChangeParts\n      }\n    }\n  }\n"];
/**
 * The graphql function is used to parse GraphQL queries into a document that can be used by GraphQL clients.
 */
export function graphql(source: "\n  mutation RemoveTask($task: Int!, $from: Int!) {\n    removeProjectTasks(key: { id: $from }, items: [{ id: $task }]) {\n      changes {\n        ...ChangeParts\n      }\n    }\n  }\n"): (typeof documents)["\n  mutation RemoveTask($task: Int!, $from: Int!) {\n    removeProjectTasks(key: { id: $from }, items: [{ id: $task }]) {\n      changes {\n        ...ChangeParts\n      }\n    }\n  }\n"];
/**
 * The graphql function is used to parse GraphQL queries into a document that can be used by GraphQL clients.
 */
export function graphql(source: "\n  subscription LiveTasks($id: Int!) {\n    project(key: { id: $id }) {\n      tasks {\n        nodes {\n          title\n        }\n      }\n    }\n  }\n"): (typeof documents)["\n  subscription LiveTasks($id: Int!) {\n    project(key: { id: $id }) {\n      tasks {\n        nodes {\n          title\n        }\n      }\n    }\n  }\n"];
/**
 * The graphql function is used to parse GraphQL queries into a document that can be used by GraphQL clients.
 */
export function graphql(source: "\n  query FeedCursor {\n    changeFeed {\n      cursor\n    }\n  }\n"): (typeof documents)["\n  query FeedCursor {\n    changeFeed {\n      cursor\n    }\n  }\n"];
/**
 * The graphql function is used to parse GraphQL queries into a document that can be used by GraphQL clients.
 */
export function graphql(source: "\n  subscription Changes($after: String!) {\n    changeFeed(after: $after) {\n      cursor\n      revision {\n        changes(first: 1000) {\n          nodes {\n            ...ChangeParts\n          }\n          pageInfo {\n            hasNextPage\n          }\n        }\n      }\n    }\n  }\n"): (typeof documents)["\n  subscription Changes($after: String!) {\n    changeFeed(after: $after) {\n      cursor\n      revision {\n        changes(first: 1000) {\n          nodes {\n            ...ChangeParts\n          }\n          pageInfo {\n            hasNextPage\n          }\n        }\n      }\n    }\n  }\n"];

export function graphql(source: string) {
  return (documents as any)[source] ?? {};
}

export type DocumentType<TDocumentNode extends DocumentNode<any, any>> = TDocumentNode extends DocumentNode<  infer TType,  any>  ? TType  : never;