import assert from 'node:assert/strict';
import { ServiceError } from '@prosa/core';
import type { FlowMessage } from '@prosa/flow';
import { type EndpointConformance, EndpointTrial, send } from './endpoint-trial';

type Case = (name: string, body: (trial: EndpointTrial) => Promise<void>) => void;

type Register = (name: string, body: () => unknown) => void;

const textsOf = (messages: FlowMessage[]): string[] => messages.map(({ body }) => body.toString());
const idsOf = (messages: FlowMessage[]): unknown[] => messages.map(({ attributes }) => attributes.MID);

/**
 * Registers the cases that a scheme must pass in each of its modes. A case for a trait that the endpoint does not claim,
 * such as `redelivers`, passes at once. Call it at the top of a test file, under a runner with global `describe` and `it`.
 */
export function describeEndpointConformance(options: EndpointConformance): void {
  const { describe, it } = globalThis as { describe?: Register; it?: Register };
  if (!describe || !it) {
    throw new Error(
      'describeEndpointConformance needs global describe and it. Turn them on, or set them on globalThis.',
    );
  }
  for (const mode of options.modes) {
    if (['producer', 'publisher', 'requester'].includes(mode)) {
      throw new TypeError(
        `${mode} is the mode of an output. List the input modes: each is tested with its own output.`,
      );
    }
    const check: Case = (name, body) => it(name, () => EndpointTrial.run(options, mode, body));
    describe(`${options.name} as a ${mode}`, () => {
      deliveryCases(check, options);
      waitingCases(check);
      if (mode === 'responder') replyCases(check);
      else if (options.listener !== undefined) return;
      else if (mode === 'subscriber') subscriberCases(check);
      else if (mode === 'consumer') consumerCases(check);
      else browserCases(check);
    });
  }
}

function deliveryCases(check: Case, { binary = true }: EndpointConformance): void {
  check('gives each message once, in order, with a MID of its own, and no more at a time than asked', async (trial) => {
    const messages = trial.messages(12);
    const { input, sent } = await trial.open(messages);
    const taken = [...(await trial.take(input, 2, { max: 1 })), ...(await trial.take(input, 10, { max: 3 }))];
    await sent;
    assert.deepEqual(textsOf(taken), textsOf(messages));
    assert.equal(new Set(idsOf(taken).filter((id) => typeof id === 'string' && id !== '')).size, 12, 'distinct MIDs');
    assert.ok(
      taken.every(({ defect }) => defect === undefined),
      'a message has a defect',
    );
    await trial.assertEmpty(input);
  });
  if (binary) {
    check('carries any bytes', async (trial) => {
      const body = Buffer.from(Array.from({ length: 100_000 }, (_, index) => index % 256));
      const { input, sent } = await trial.open([{ attributes: { MID: 'bytes', FMT: 'RAW' }, body }]);
      const [message] = await trial.take(input, 1);
      await sent;
      assert.ok(message && body.equals(Buffer.from(message.body)), 'the bytes have changed');
    });
  }
  check('carries attributes, if it keeps them', async (trial) => {
    const given = { TYPE: 'order', COLOUR: 'dark red' };
    const messages = trial
      .messages(1)
      .map(({ attributes, body }) => ({ attributes: { ...attributes, ...given }, body }));
    const { input, output, sent } = await trial.open(messages);
    const [message] = await trial.take(input, 1);
    await sent;
    if (output.keepsAttributes)
      assert.deepEqual({ TYPE: message?.attributes.TYPE, COLOUR: message?.attributes.COLOUR }, given);
  });
  check('may be closed twice', async (trial) => {
    const { input, output } = await trial.open([]);
    for (const endpoint of [output, output, input, input]) await endpoint.close();
  });
}

function waitingCases(check: Case): void {
  check('gives nothing once the wait is over', async (trial) => {
    const { input } = await trial.open([]);
    await trial.assertEmpty(input, 0);
    await trial.assertEmpty(input, 20);
  });
  check('stops waiting when the signal aborts', async (trial) => {
    const { input } = await trial.open([]);
    const stop = new AbortController();
    const waiting = input.receive(1, Infinity, stop.signal);
    setImmediate(() => stop.abort());
    assert.equal((await waiting)?.length ?? 0, 0);
    assert.equal((await input.receive(1, Infinity, stop.signal))?.length ?? 0, 0);
  });
  check('gives a message that comes while it waits, unless it has ended', async (trial) => {
    const { input, output } = await trial.open([]);
    if ((await input.receive(1, 0, trial.signal)) === undefined) return;
    const messages = trial.messages(1);
    const [taken] = await Promise.all([trial.take(input, 1), send(output, messages)]);
    assert.deepEqual(textsOf(taken), textsOf(messages));
  });
}

function consumerCases(check: Case): void {
  check('never gives again what was acknowledged', async (trial) => {
    const { input } = await trial.open(trial.messages(3));
    await trial.take(input, 3);
    await input.close();
    // A place that was consumed may be gone, as a file is.
    const again = await trial.input().catch((error: unknown) => {
      if ((error as { code?: unknown }).code !== 'ENOENT') throw error;
    });
    if (again) await trial.assertEmpty(again);
  });
  check('gives again, with the same MID, what was not acknowledged, if it redelivers', async (trial) => {
    const { input } = await trial.open(trial.messages(3));
    if (!input.redelivers) return;
    const taken = await trial.take(input, 3, { keep: true });
    await input.close();
    const again = await trial.take(await trial.input(), 3);
    assert.deepEqual([textsOf(again), idsOf(again)], [textsOf(taken), idsOf(taken)]);
  });
  check('keeps the rest when only some are acknowledged, if it redelivers', async (trial) => {
    const { input } = await trial.open(trial.messages(3));
    if (!input.redelivers) return;
    const taken = await trial.take(input, 3, { keep: true });
    await input.acknowledge?.(taken.splice(input.sequential ? 0 : 1, 1));
    await input.close();
    const [again, missing] = [await trial.input(), new Set(idsOf(taken))];
    // The acknowledged one may come too, where several messages share a file.
    for (let count = 0; count < 3 && missing.size > 0; count++) missing.delete(idsOf(await trial.take(again, 1))[0]);
    assert.deepEqual([...missing], []);
  });
}

function browserCases(check: Case): void {
  check('removes nothing, and gives the same MIDs to the next browser', async (trial) => {
    const { input } = await trial.open(trial.messages(3));
    const taken = await trial.take(input, 3, { keep: true });
    await input.close();
    const again = await trial.take(await trial.input(), 3, { keep: true });
    assert.deepEqual([textsOf(again), idsOf(again)], [textsOf(taken), idsOf(taken)]);
  });
}

function subscriberCases(check: Case): void {
  check('gives every message to every subscriber', async (trial) => {
    const [other, messages] = [await trial.input(undefined, 'other'), trial.messages(3)];
    const { input, sent } = await trial.open(messages);
    for (const taken of await Promise.all([trial.take(input, 3), trial.take(other, 3)])) {
      assert.deepEqual(textsOf(taken), textsOf(messages));
    }
    await sent;
  });
}

function replyCases(check: Case): void {
  check('gives each of many requests in flight its own reply', async (trial) => {
    const { input, output } = await trial.open([]);
    const messages = trial.messages(16);
    const [requests, answers] = [messages.slice(0, 8), messages.slice(8)];
    const respond = async (): Promise<void> => {
      for (let left = requests.length; left > 0;) {
        const taken = await input.receive(left, 4000, trial.signal);
        assert.ok(taken?.length, `${left} requests did not come`);
        for (const request of taken.toReversed()) {
          await input.reply?.(request, answers[textsOf(requests).indexOf(request.body.toString())]);
        }
        await input.acknowledge?.(taken);
        left -= taken.length;
      }
    };
    const [replies] = await Promise.all([Promise.all(requests.map(async (each) => output.request?.(each))), respond()]);
    assert.deepEqual(
      replies.map((reply) => reply?.body.toString()),
      textsOf(answers),
    );
  });
  check('fails a request that its responder fails, as one that may have run', async (trial) => {
    const { input, output } = await trial.open([]);
    const outcome = output.request?.(trial.messages(1)[0] as FlowMessage).catch((error: unknown) => error);
    const taken = await trial.take(input, 1, { keep: true });
    await input.reply?.(taken[0] as FlowMessage, new ServiceError('internal', 'out of stock', { delivered: true }));
    await input.acknowledge?.(taken);
    const error = await outcome;
    assert.ok(error instanceof ServiceError, `expected a ServiceError, got ${String(error)}`);
    assert.equal(error.delivered, true);
  });
}
