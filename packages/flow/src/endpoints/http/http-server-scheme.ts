import { HttpServerProc, HttpServerSettings } from '@prosa/builtins';
import { Checked, ListenerSettings, ProcContext, SslSettings } from '@prosa/core';
import { Type } from 'class-transformer';
import { IsInt, IsOptional, Min } from 'class-validator';
import type { EndpointScheme, EndpointUse, FlowInput } from '../endpoint';
import { EndpointSettings } from '../endpoint-settings';
import { Arrivals } from '../net/arrivals';
import { listenerAt, mistakeIn } from '../net/socket-places';
import { Scheme } from '../schemes';
import { HttpIntake } from './http-intake';

const PLACE = /^a?srvhttp:\/\/[^/@]+((?:\/[\w.~@+=,-]+)*)\/?$/i;
const WRITING = ['POST', 'PUT', 'PATCH', 'DELETE'];

function checkPlace(url: string, settings: SrvhttpSettings): string | undefined {
  if (!PLACE.test(url)) return 'must be like srvhttp://localhost:8080/ or srvhttp://localhost:8080/orders';
  return mistakeIn(ListenerSettings, { url: `http:${settings.location()}` });
}

class SrvhttpSettings extends EndpointSettings {
  @Checked(checkPlace) declare url: string;

  /** With this section it serves HTTPS. Default off. */
  @IsOptional() @Type(() => SslSettings) ssl?: SslSettings;

  /** Connections at once. Past it, a new one is closed at once. Default 10,000. */
  @IsInt() @Min(1) maxSocket: number = 10_000;

  /** Requests that may wait for the flow. Past it, clients get 503 at once. Default 10,000. */
  @IsInt() @Min(1) maxPending: number = 10_000;

  /** The paths to serve, as the router writes them. */
  paths(): string[] {
    const path = PLACE.exec(this.url)?.[1];
    return path ? [path, `${path}/`] : ['/*'];
  }

  override patience(): number {
    return super.patience(Infinity);
  }
}

/** An HTTP server whose requests are messages. The flow's logic decides how many are in flight. */
@Scheme({ names: ['srvhttp', 'asrvhttp'], settings: SrvhttpSettings, inputModes: ['consumer', 'responder'] })
export class HttpServerScheme implements EndpointScheme<SrvhttpSettings> {
  constructor(private readonly ctx: ProcContext) {}

  async openInput(settings: SrvhttpSettings, use: EndpointUse): Promise<FlowInput> {
    const responds = use.mode === 'responder';
    const arrivals = new Arrivals(settings, use);
    // A GET asks for something, and a consumer has nothing to give. A health check must not become a message.
    const methods = responds ? ['GET', ...WRITING] : WRITING;
    const serverSettings = Object.assign(new HttpServerSettings(), {
      listener: listenerAt(`http:${settings.location()}`, settings),
      routes: settings.paths().flatMap((path) => methods.map((method) => ({ method, path, service: use.flow }))),
      maxBody: settings.maxSize,
    });
    const server = new HttpServerProc(
      this.ctx,
      serverSettings,
      new HttpIntake(arrivals, responds, settings.maxPending),
    );
    await server.onStart();
    let stopped: Promise<void> | undefined;
    return {
      receive: (max, wait, signal) => arrivals.receive(max, wait, signal),
      reply: (request, outcome) => arrivals.reply(request, outcome),
      acknowledge: (messages) => arrivals.acknowledge(messages),
      close(): Promise<void> {
        arrivals.close();
        return (stopped ??= server.onStop());
      },
      deadLetters: arrivals.tellsFailures ? false : undefined,
    };
  }
}
