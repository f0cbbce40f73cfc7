import { randomUUID } from 'node:crypto';
import { Checked, Main, ProcContext, type RequestMsg, ServiceError } from '@prosa/core';
import type { Tvf, TvfClass } from '@prosa/tvf';
import type { Format } from '../../formats/format';
import type { FlowMessage } from '../../message';
import { reasonOf } from '../../reason';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { EndpointSettings } from '../endpoint-settings';
import { type Arrival, Arrivals, type Outcome } from '../net/arrivals';
import { replyTo, requestTimeout } from '../net/requests';
import { Scheme } from '../schemes';
import { fromTvf, toTvf } from './tvf-mapping';

function checkService(_url: string, settings: BusSettings): string | undefined {
  return settings.service().trim() === '' ? 'needs a service, as in bus:AUTHORIZE' : undefined;
}

class BusSettings extends EndpointSettings {
  @Checked(checkService) declare url: string;

  service(): string {
    return this.location().replace(/^\/\/|\/$/g, '');
  }

  override patience(): number {
    return super.patience(Infinity);
  }

  override outputFormat(): Format {
    return this.format ?? 'JSON';
  }
}

/** Calls a service as an output, and offers one as an input. */
@Scheme({
  names: ['bus'],
  settings: BusSettings,
  inputModes: ['consumer', 'responder'],
  outputModes: ['producer', 'requester'],
})
export class BusScheme implements EndpointScheme<BusSettings> {
  private readonly tvfClass: TvfClass;

  constructor(
    private readonly ctx: ProcContext,
    private readonly main: Main,
  ) {
    this.tvfClass = ctx.createTvf().constructor as TvfClass;
  }

  openInput(settings: BusSettings, use: EndpointUse): FlowInput {
    const arrivals = new Arrivals(settings, use);
    const offer = this.ctx.serve(settings.service()).subscribe({
      next: (msg) => this.admit(msg, arrivals),
      error: (error: Error) => arrivals.end(error),
      complete: () => arrivals.end(),
    });
    return {
      receive: (max, wait, signal) => arrivals.receive(max, wait, signal),
      reply: (request, outcome) => arrivals.reply(request, outcome),
      acknowledge: (messages) => arrivals.acknowledge(messages),
      close(): void {
        offer.unsubscribe();
        arrivals.close();
      },
      drains: true,
      deadLetters: arrivals.tellsFailures ? false : undefined,
    };
  }

  openOutput(settings: BusSettings, { mode }: EndpointUse): FlowOutput {
    const { ctx, main } = this;
    const service = settings.service();
    const timeout = settings.timeout ? requestTimeout(settings) : undefined;
    return {
      request: async (message): Promise<FlowMessage | undefined> => {
        const response = await ctx.request(service, this.requestOf(message, service), { timeout });
        return mode === 'requester' ? replyTo(message, this.replyOf(response, service)) : undefined;
      },
      close: () => undefined,
      // Its provider may bring the contract later.
      get idempotent(): boolean {
        return main.contract(service)?.idempotent === true;
      },
    };
  }

  private requestOf(message: FlowMessage, service: string): Tvf {
    try {
      return toTvf(message, this.main.contract(service)?.request, this.tvfClass);
    } catch (cause) {
      throw new ServiceError('protocol', `Invalid request for ${service}: ${reasonOf(cause)}`, { service, cause });
    }
  }

  private replyOf(response: Tvf, service: string): FlowMessage {
    try {
      return fromTvf(response, this.main.contract(service)?.response);
    } catch (cause) {
      throw invalidResponse(service, cause);
    }
  }

  private admit(msg: RequestMsg, arrivals: Arrivals): void {
    let message: FlowMessage;
    try {
      message = fromTvf(msg.data, this.main.contract(msg.service)?.request);
    } catch (error) {
      msg.fail(error, { delivered: false });
      return;
    }
    message = { attributes: { MID: randomUUID(), ...message.attributes }, body: message.body };
    const arrival: Arrival = {
      message,
      claim(): boolean {
        // The bus's timer may not have had its turn yet.
        if (Date.now() < msg.deadline) return !msg.signal.aborted;
        msg.fail(new ServiceError('timeout', `${msg.service} had no time left for the request`), { delivered: false });
        return false;
      },
      settle: (outcome) => this.answer(msg, outcome),
    };
    // Its slot in the inbox is free from then on, so it must not stay here.
    msg.signal.addEventListener('abort', () => arrivals.remove(arrival));
    arrivals.add(arrival);
  }

  private answer(msg: RequestMsg, outcome: Outcome): void {
    if (outcome instanceof ServiceError) {
      msg.fail(outcome, { delivered: outcome.delivered });
      return;
    }
    try {
      msg.reply(
        outcome ? toTvf(outcome, this.main.contract(msg.service)?.response, this.tvfClass) : new this.tvfClass(),
      );
    } catch (cause) {
      const error = invalidResponse(msg.service, cause);
      this.ctx.logger.error(error.message);
      msg.fail(error);
    }
  }
}

function invalidResponse(service: string, cause: unknown): ServiceError {
  const text = `${service} gave an invalid response: ${reasonOf(cause)}. The request may have run.`;
  return new ServiceError('internal', text, { service, cause, delivered: true });
}
