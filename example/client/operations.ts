import { graphql } from "./generated";

export const ChangeParts = graphql(`
  fragment ChangeParts on Change {
    kind
    entity
    key
    relation
    after
  }
`);

export const ProjectTasks = graphql(`
  query ProjectTasks($id: Int!, $first: Int, $after: String) {
    project(key: { id: $id }) {
      id
      taskCount
      tasks(first: $first, after: $after) {
        edges {
          cursor
          node {
            id
            title
            createdAt
          }
        }
        pageInfo {
          hasNextPage
          endCursor
        }
      }
    }
  }
`);

export const MoveTask = graphql(`
  mutation MoveTask($task: Int!, $to: Int!, $at: Int) {
    appendProjectTasks(key: { id: $to }, items: [{ connect: { id: $task } }], at: $at) {
      changes {
        ...ChangeParts
      }
    }
  }
`);

export const RemoveTask = graphql(`
  mutation RemoveTask($task: Int!, $from: Int!) {
    removeProjectTasks(key: { id: $from }, items: [{ id: $task }]) {
      changes {
        ...ChangeParts
      }
    }
  }
`);
