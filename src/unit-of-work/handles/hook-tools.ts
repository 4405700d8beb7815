import type { Context, HookTools } from "../../api/hooks";
import { RelataError } from "../../errors/errors";
import type { Editor } from "../edits/editor";
import type { Work } from "../work";
import { unitOfWorkHandle } from "./unit-of-work-handle";

/** What every hook is given, bound to that one call. */
export function hookTools(work: Work, editor: Editor, context: Context): HookTools {
  const uow = unitOfWorkHandle(work, editor);
  const veto = (message: string): never => {
    const error = new RelataError("VETOED", message);
    work.status.fail(error);
    throw error;
  };
  return { uow, context: { ...context, uow }, veto };
}
