import { ApolloClient, ApolloLink, CombinedGraphQLErrors, HttpLink } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { createClient as createSocketClient } from "graphql-ws";
import { createCache, evictChanged } from "./cache";
import { MoveTask, ProjectTasks, RemoveTask } from "./operations";

export function createClient(uri: string): ApolloClient {
  // Its own retries would repeat a subscription's first cursor. live.ts goes on from the last.
  const sockets = createSocketClient({ url: uri.replace(/^http/, "ws"), retryAttempts: 0 });
  const link = ApolloLink.split(
    ({ operationType }) => operationType === "subscription",
    new GraphQLWsLink(sockets),
    new HttpLink({ uri }),
  );
  return new ApolloClient({ link, cache: createCache() });
}

/** Every title in a project, fetched a page at a time. Pages that the cache has are not fetched again. */
export async function taskTitles(client: ApolloClient, id: number, first = 20): Promise<string[]> {
  let { data } = await client.query({ query: ProjectTasks, variables: { id, first } });
  while (data?.project?.tasks.pageInfo.hasNextPage) {
    const variables = { id, first, after: data.project.tasks.pageInfo.endCursor };
    await client.query({ query: ProjectTasks, variables, fetchPolicy: "network-only" });
    // The field's policy has joined the new page to the earlier ones.
    data = client.readQuery({ query: ProjectTasks, variables }) ?? undefined;
  }
  return data?.project?.tasks.edges.map(({ node }) => node.title) ?? [];
}

/** Gives the server's reason if a hook refused the move. */
export async function moveTask(
  client: ApolloClient,
  variables: { task: number; to: number; at?: number },
): Promise<{ refused?: string }> {
  try {
    await client.mutate({
      mutation: MoveTask,
      variables,
      update: (cache, { data }) => evictChanged(cache, data?.appendProjectTasks.changes ?? []),
    });
    return {};
  } catch (error) {
    const [first] = CombinedGraphQLErrors.is(error) ? error.errors : [];
    if (first?.extensions?.code === "VETOED") return { refused: first.message };
    throw error;
  }
}

export async function removeTask(
  client: ApolloClient,
  variables: { task: number; from: number },
): Promise<void> {
  await client.mutate({
    mutation: RemoveTask,
    variables,
    update: (cache, { data }) => evictChanged(cache, data?.removeProjectTasks.changes ?? []),
  });
}
