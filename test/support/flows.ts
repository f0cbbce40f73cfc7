import { BuiltinsModule } from '@prosa/builtins';
import { Main, type ModuleMetadata } from '@prosa/core';
import { FlowModule, FlowStatus, Logic } from '@prosa/flow';
import { filter, firstValueFrom } from 'rxjs';
import { spawnNode } from './child';
import { prosa } from './programs';
import { start } from './testing-app';

/** Starts a flow on `mem:in` and `mem:out`. A function for `logic` becomes a `@Logic`. */
export async function startFlow({ logic, ...keys }: any, module: ModuleMetadata = {}, config = {}) {
  if (typeof logic === 'function') {
    @Logic({ name: 'inline' })
    class _Inline {
      process = logic;
    }
  }
  const section = { proc: 'flow', input: 'mem:in?mode=input', output: 'mem:out', retry_delay: 0, ...keys };
  const flow = { ...section, logic: typeof logic === 'function' ? 'inline' : logic };
  const app = await start({ ...module, imports: [BuiltinsModule, FlowModule] }, { ...config, flow });
  const ended = async () => {
    const isOver = ({ name, state }) => name === 'flow' && (state === 'stopped' || state === 'crashed');
    const procs = await firstValueFrom(app.get(Main).procs$.pipe(filter((all) => all.some(isOver))));
    return { state: procs.find(isOver).state, ...app.get(FlowStatus).countsOf('flow'), log: JSON.stringify(app.logs) };
  };
  return { app, ended };
}

export const runFlow = async (...args: Parameters<typeof startFlow>) => (await startFlow(...args)).ended();

/** `prosa flow` with these words, in a folder that is also its data folder. */
export const flowCommand = (cwd: string, words: string | string[], env = {}) =>
  spawnNode([prosa, 'flow', ...(typeof words === 'string' ? words.split(' ') : words)], {
    cwd,
    env: { PROSA_DATA_DIR: `${cwd}/.data`, ...env },
  });
