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

export const LiveTasks = graphql(`
  subscription LiveTasks($id: Int!) {
    project(key: { id: $id }) {
      tasks {
        nodes {
          title
        }
      }
    }
  }
`);

export const FeedCursor = graphql(`
  query FeedCursor {
    changeFeed {
      cursor
    }
  }
`);

export const Changes = graphql(`
  subscription Changes($after: String!) {
    changeFeed(after: $after) {
      cursor
      revision {
        changes(first: 1000) {
          nodes {
            ...ChangeParts
          }
          pageInfo {
            hasNextPage
          }
        }
      }
    }
  }
`);
