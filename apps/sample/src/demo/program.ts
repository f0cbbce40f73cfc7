import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** A file of apps/sample. */
export const inSample = (...path: string[]): string => join(__dirname, '..', '..', ...path);

/** One of the sample's applications, in a process that ends when this one does. */
export class Program {
  readonly exited: Promise<number | null>;
  private readonly child: ChildProcess;

  /** `output` is a file descriptor. */
  constructor(main: string, config: string, env: NodeJS.ProcessEnv, output: number) {
    const args = ['--require', join(__dirname, 'follow-parent.js'), inSample('dist', main), '-c', inSample(config)];
    // Detached, so that Ctrl+C reaches only the switch, which needs its issuer while it drains.
    this.child = spawn(process.execPath, args, {
      env: { ...process.env, ...env },
      detached: true,
      stdio: ['ignore', output, output, 'ipc'],
    });
    this.exited = new Promise((resolve) => this.child.on('exit', resolve));
  }

  get pid(): number {
    return this.child.pid as number;
  }

  get isAlive(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  /** To the main thread's `process.on('message')`. */
  tell(message: string): void {
    if (this.child.connected) this.child.send(message, () => undefined);
  }

  /** Gives the exit code. */
  end(signal: NodeJS.Signals): Promise<number | null> {
    this.child.kill(signal);
    return this.exited;
  }

  /** Resolves once it listens on the port. */
  async listensOn(port: number): Promise<void> {
    for (let tries = 0; tries < 3000 && this.isAlive; tries++) {
      const socket = connect(port, '127.0.0.1');
      const isOpen = await once(socket, 'connect').then(
        () => true,
        () => false,
      );
      socket.destroy();
      if (isOpen) return;
      await sleep(20);
    }
    throw new Error(`${String(this.child.spawnargs[3])} does not listen on port ${port}. See its log.`);
  }
}
