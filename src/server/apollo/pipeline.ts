/*
 * With `plugins`, each operation goes through Apollo Server's request pipeline, which calls their hooks. Two of
 * its steps cannot be Apollo's own. A document must meet the limits before it is parsed, and an operation must
 * own its transaction, with its retries. `PluginRequest` does those, as the first plugin and as the executor.
 */
import { type ApolloServerPlugin, HeaderMap, type HTTPGraphQLRequest } from "@apollo/server";
import type { IncomingMessage } from "node:http";
import { loggable } from "../../execution/errors/loggable";
import { RequestError, statusOf } from "../../execution/errors/request-error";
import { checkParameters } from "../../execution/parameters";
import type { Runtime } from "../../execution/runtime";
import { type Answerer, type Pipeline, refusal } from "../answers/answer";
import { searchOf } from "../http/request-parameters";
import { PluginRequest } from "./plugin-request";
import { startApollo } from "./start-apollo";

export async function apolloPipeline(runtime: Runtime, given: readonly object[]): Promise<Pipeline> {
  const plugins = given as readonly ApolloServerPlugin[];
  const apollo = await startApollo(runtime, plugins);

  const run: Answerer = async (caller, question) => {
    const parameters = checkParameters(question.parameters);
    const query = runtime.documents.textOf(parameters);
    const { operationName, variables } = parameters;
    // The hash has been dealt with, and Apollo would look for it in a cache of its own.
    const extensions = parameters.extensions && { ...parameters.extensions, persistedQuery: undefined };
    const http = question.http && httpRequestOf(question.http, question.parameters);
    const request = new PluginRequest(runtime, caller, question, parameters);
    const response = await apollo.executeOperation(
      { query, operationName, variables, extensions, http },
      { contextValue: request.contextValue() },
    );
    return request.answerOf(response);
  };

  async function reportRefusal(thrown: unknown): Promise<void> {
    const isInvalid = thrown instanceof RequestError;
    // A persisted query that is not known yet is part of the protocol.
    if (statusOf(thrown) === 200) return;
    const error = (isInvalid ? thrown.errors[0] : thrown) as Error;
    const hook = isInvalid ? "invalidRequestWasReceived" : "contextCreationDidFail";
    try {
      await Promise.all(plugins.map(async (plugin) => plugin[hook]?.({ error })));
    } catch (failure) {
      runtime.log.error({ hook, error: loggable(failure) }, "a plugin failed");
    }
  }

  return {
    answer: (caller, question) =>
      run(caller, question).catch(async (error: unknown) => {
        // Of anything else, Apollo has told the plugins.
        if (statusOf(error) !== 500) await reportRefusal(error);
        return refusal(runtime, caller.requestId, error);
      }),
    reportRefusal,
    stop: () => apollo.stop(),
  };
}

function httpRequestOf(
  { method = "", url = "", headers }: IncomingMessage,
  body: unknown,
): HTTPGraphQLRequest {
  const map = new HeaderMap();
  for (const [name, value] of Object.entries(headers)) map.set(name, [value].flat().join(", "));
  return { method, headers: map, search: searchOf(url), body: method === "POST" ? body : undefined };
}
