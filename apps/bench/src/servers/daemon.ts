import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** A throwaway server, with all that it starts. It writes to a file, since a benchmark reads no pipe while it runs. */
export class Daemon {
  private readonly child: ChildProcess;
  private readonly closed: Promise<unknown>;
  private failure = '';

  constructor(
    command: string,
    args: readonly string[],
    private readonly log: string,
    options: SpawnOptions = {},
  ) {
    const file = openSync(log, 'w');
    // Debian puts servers where only root's PATH looks.
    const env = { ...options.env, PATH: `${process.env.PATH ?? ''}:/usr/sbin` };
    this.child = spawn(command, args, { ...options, env, detached: true, stdio: ['pipe', file, file] });
    closeSync(file);
    this.child.on('error', (error) => (this.failure = error.message));
    this.closed = new Promise((resolve) => this.child.on('close', resolve));
  }

  /** Throws, quoting the log, if the server ends or two minutes pass first. */
  async waitFor(pattern: RegExp): Promise<RegExpExecArray> {
    for (let tries = 0; ; tries++) {
      const output = readFileSync(this.log, 'utf8');
      const match = pattern.exec(output);
      if (match !== null) return match;
      if (this.hasEnded() || tries > 6000)
        throw new Error(`${this.child.spawnfile} did not start: ${this.failure}\n${output}`);
      await sleep(20);
    }
  }

  async kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    if (!this.hasEnded()) process.kill(-(this.child.pid as number), signal);
    await this.closed;
  }

  private hasEnded(): boolean {
    return this.child.exitCode !== null || this.child.signalCode !== null || this.failure !== '';
  }
}

/** Ports of the loopback that were free a moment ago, for a server that cannot choose its own. */
export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}
