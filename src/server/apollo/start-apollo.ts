import { ApolloServer, type ApolloServerOptions, type ApolloServerPlugin } from "@apollo/server";
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from "@apollo/server/plugin/disabled";
import type { Runtime } from "../../execution/runtime";
import { overriding } from "./overriding";
import { PluginRequest } from "./plugin-request";

type Gateway = NonNullable<ApolloServerOptions<object>["gateway"]>;

/** Every setting that would follow NODE_ENV or APOLLO_* is fixed, so a server behaves the same wherever it runs. */
export async function startApollo(
  runtime: Runtime,
  plugins: readonly ApolloServerPlugin[],
): Promise<ApolloServer> {
  const own: ApolloServerPlugin = {
    requestDidStart: (context) => Promise.resolve(PluginRequest.of(context.contextValue).start(context)),
  };
  const apollo = new ApolloServer({
    gateway: executorOf(runtime),
    logger: runtime.log,
    includeStacktraceInErrorResponses: false,
    persistedQueries: false,
    documentStore: null,
    stopOnTerminationSignals: false,
    // Hooks are called in this order, so ours has set the scene for each of the others.
    plugins: [own, ...plugins.map(joiningRequests), ...disabledUnlessIn(plugins)],
  });
  await apollo.start();
  return apollo;
}

/** A gateway is Apollo's way to have something else execute operations. */
function executorOf({ schema }: Runtime): Gateway {
  return {
    onSchemaLoadOrUpdate(notify) {
      // There is no supergraph, and plugins that look for one then print the schema.
      notify({ apiSchema: schema, coreSupergraphSdl: undefined as unknown as string });
      return () => undefined;
    },
    load: () =>
      Promise.resolve({
        executor: ({ context, request }) => PluginRequest.of(context).execute(context, request.variables),
      }),
    stop: () => Promise.resolve(),
  };
}

function joiningRequests(plugin: ApolloServerPlugin): ApolloServerPlugin {
  return overriding(plugin, {
    async requestDidStart(context) {
      const listener = await plugin.requestDidStart?.(context);
      return listener ? PluginRequest.of(context.contextValue).join(listener) : undefined;
    },
  });
}

/** Apollo installs these by itself unless they are disabled, and refuses one that is both given and disabled. */
function disabledUnlessIn(plugins: readonly ApolloServerPlugin[]): ApolloServerPlugin[] {
  // Nothing public says which of its own plugins an object is.
  const idOf = (plugin: object): unknown => Reflect.get(plugin, "__internal_plugin_id__");
  const given = new Set(plugins.map(idOf));
  return [
    ApolloServerPluginCacheControlDisabled(),
    ApolloServerPluginInlineTraceDisabled(),
    ApolloServerPluginLandingPageDisabled(),
    ApolloServerPluginSchemaReportingDisabled(),
    ApolloServerPluginUsageReportingDisabled(),
  ].filter((disabled) => !given.has(idOf(disabled)));
}
