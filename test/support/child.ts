import { spawn, type ChildProcess } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export interface ChildOptions {
  /** Default: the test's own working folder. */
  cwd?: string;
  /** Laid over the test's environment. `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
}

const running = new Set<Child>();

/** A program under test. One that outlives its test is killed, along with whatever it started. */
export class Child {
  stdout = '';
  stderr = '';
  /** Both streams, in the order they arrived. */
  output = '';
  /** The exit code, or the name of the signal that ended the program. The output is complete by then. */
  readonly exited: Promise<number | NodeJS.Signals>;

  private readonly process: ChildProcess;
  private readonly changes = new EventEmitter();

  constructor(command: string, args: readonly string[], { cwd, env }: ChildOptions = {}) {
    // A process group of its own, so that a signal can reach all that it starts and nothing else.
    this.process = spawn(command, args, {
      cwd,
      env: { ...process.env, ...env },
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    running.add(this);
    for (const stream of ['stdout', 'stderr'] as const) {
      this.process[stream]?.setEncoding('utf8').on('data', (text: string) => {
        this[stream] += text;
        this.output += text;
        this.changes.emit('change');
      });
    }
    this.process.on('error', (error) => (this.output += error.message));
    this.exited = new Promise((resolve) => {
      this.process.on('close', (code, signal) => {
        running.delete(this);
        resolve(signal ?? code ?? -1);
        this.changes.emit('change');
      });
    });
  }

  /** Resolves once the output so far matches. Rejects, quoting the output, if the program ends first. */
  async waitFor(pattern: RegExp): Promise<RegExpMatchArray> {
    for (;;) {
      const match = this.output.match(pattern);
      if (match) return match;
      if (!running.has(this)) throw await this.failure(`before printing ${String(pattern)}`);
      await once(this.changes, 'change');
    }
  }

  /** Resolves to the standard output on exit code 0. Rejects otherwise, quoting the output. */
  async succeeded(): Promise<string> {
    if ((await this.exited) !== 0) throw await this.failure('instead of 0');
    return this.stdout;
  }

  /** Signals the program alone, as `kill PID` does. */
  signal(signal: NodeJS.Signals): void {
    this.process.kill(signal);
  }

  /** SIGSTOP. On a busy machine threads run on after it is sent, so this waits until Linux shows that none does. */
  async freeze(): Promise<void> {
    this.signal('SIGSTOP');
    const threads = `/proc/${this.process.pid}/task`;
    if (!existsSync(threads)) return sleep(200);
    const isStopped = (id: string): boolean => {
      try {
        return readFileSync(`${threads}/${id}/stat`, 'utf8').includes(') T ');
      } catch {
        return true;
      }
    };
    while (!readdirSync(threads).every(isStopped)) await sleep(2);
  }

  /** Signals the program and all that it started, as Ctrl+C in a terminal does. */
  signalGroup(signal: NodeJS.Signals): void {
    if (this.process.pid === undefined || !running.has(this)) return;
    try {
      process.kill(-this.process.pid, signal);
    } catch (error) {
      // The group can end between the exit and the event that reports it.
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
  }

  private async failure(detail: string): Promise<Error> {
    return new Error(`${this.process.spawnargs.join(' ')} ended with ${await this.exited} ${detail}:\n${this.output}`);
  }
}

/** Starts `node` with these arguments. */
export function spawnNode(args: readonly string[], options?: ChildOptions): Child {
  return new Child(process.execPath, args, options);
}

async function killLeftovers(): Promise<void> {
  const leftovers = [...running];
  for (const child of leftovers) child.signalGroup('SIGKILL');
  await Promise.all(leftovers.map((child) => child.exited));
}

afterEach(killLeftovers);
afterAll(killLeftovers);
