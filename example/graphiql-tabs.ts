import type { GraphiqlTab } from "relata";

/** A tour for GraphiQL, meant to be run from left to right. */
export const graphiqlTabs: GraphiqlTab[] = [
  {
    query: `# The pink button runs a tab. This one appends
# an existing label, and one made if needed.
mutation Append {
  appendTaskLabels(
    key: { id: 1 }
    items: [
      { connect: { name: "urgent" } }
      { connectOrCreate: { name: "copy" } }
    ]
  ) {
    task {
      title
      labelNames
    }
    changes {
      kind
      entity
      relation
      item
    }
  }
}
`,
  },
  {
    query: `# Replace is a diff: links that stay are left
# untouched. "extensions.revision" in the
# answer names the revision that it made.
mutation Replace {
  replaceTaskLabels(
    key: { id: 1 }
    items: [
      { connect: { name: "design" } }
      { connect: { name: "bug" } }
    ]
  ) {
    task {
      labelNames
    }
    changes {
      kind
      relation
      item
    }
  }
}
`,
  },
  {
    query: `# A project owns its tasks, so a removed task
# is deleted, with all that it owns. @dryRun
# shows what would go, and rolls back.
mutation DryRun @dryRun {
  removeProjectTasks(
    key: { id: 1 }
    items: [{ id: 1 }]
  ) {
    project {
      taskCount
    }
    changes {
      kind
      entity
      key
      relation
    }
  }
}
`,
  },
  {
    query: `# What happened to this task, newest first,
# and how it began.
query History {
  task(key: { id: 1 }) {
    labelNames
    _history(first: 5) {
      nodes {
        id
        time
        operationName
        changes {
          nodes {
            kind
            relation
            item
          }
        }
      }
    }
  }
  original: task(
    key: { id: 1 }
    asOf: { time: "2000-01-01T00:00:00Z" }
  ) {
    labelNames
  }
}
`,
  },
  {
    query: `# Undo a revision. Its id is under "Variables"
# below: on a new database, 2 is the one that
# the Replace tab made.
mutation Revert($id: ID!) {
  revertRevision(id: $id) {
    changes {
      kind
      entity
      relation
      item
    }
  }
}
`,
    variables: { id: "2" },
  },
  {
    query: `# Every connection has totals and groups, at
# one statement for all its parents.
query Dashboard {
  projects(
    orderBy: { backlog: { count: DESC } }
  ) {
    nodes {
      name
      backlog {
        aggregate {
          count
          sum { hours }
        }
      }
    }
  }
  tasks {
    groups(
      by: [
        { field: createdAt, unit: WEEK }
        { field: done }
      ]
      orderBy: { sum: { hours: DESC } }
    ) {
      key { createdAt done }
      count
      sum { hours }
    }
  }
}
`,
  },
  {
    query: `# "pages" finds "page": the words go through
# the index on the title, which is in English.
query Search {
  tasks(
    where: {
      title: { search: "pages or forms -draft" }
    }
    orderBy: { assignee: { name: ASC } }
  ) {
    nodes {
      title
      assigneeName
      latestComment { body }
    }
  }
}
`,
  },
  {
    query: `# An edit by filter is the edits of its rows,
# with their hooks, orphans and history.
mutation ByFilter @dryRun {
  updateManyTasks(
    where: { assignee: null }
    data: {
      assigneeName: "Tester"
      labels: {
        append: { connect: { name: "urgent" } }
      }
    }
    atMost: 10
  ) {
    count
  }
  removeProjectTasks(
    key: { id: 1 }
    where: { done: { eq: true } }
  ) {
    project { taskCount }
    changes { kind entity key relation }
  }
}
`,
  },
  {
    query: `# These need no read first, and hold however
# many clients send them at once.
mutation Shortcuts @dryRun {
  upsertLabel(
    create: { name: "bug", colour: "black" }
    update: { colour: "black" }
  ) {
    changes { kind before after }
  }
  updateTask(
    key: { id: 1 }
    increment: { hours: 2 }
  ) {
    task { hours project { totalHours } }
  }
}
`,
  },
  {
    query: `# This one stays open. Run it, then run Append or
# Replace in another window, and watch it answer.
subscription Live {
  task(key: { id: 1 }) {
    title
    labelNames
    project { name taskCount }
  }
}
`,
  },
];
