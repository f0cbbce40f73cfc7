import type { Names, Template } from './classes';

function forStub({ pascal, kebab }: Names): Template {
  return {
    source: `import { type StubAdaptor, StubProc } from '@prosa/builtins';
import { Adaptor } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';

@Adaptor({ for: StubProc })
export class ${pascal} implements StubAdaptor {
  processRequest(service: string, request: Tvf): Tvf {
    return request.putString(2, service);
  }
}
`,
    test: `import { StubProc } from '@prosa/builtins';
import { TestingModule } from '@prosa/testing';
import { tvf } from '@prosa/tvf';
import { ${pascal} } from './${kebab}';

it('answers with the name of the service', async () => {
  const app = await TestingModule.create({ procs: [{ proc: StubProc, adaptor: ${pascal} }] })
    .withConfig({ stub: { service_names: ['PING'] } })
    .start();
  expect(await app.request('PING', tvf({})).finally(() => app.stop())).toEqual(tvf({ 2: 'PING' }));
});
`,
  };
}

function forInj({ pascal, kebab }: Names): Template {
  return {
    source: `import { type InjAdaptor, InjProc } from '@prosa/builtins';
import { Adaptor, ProcContext } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';

@Adaptor({ for: InjProc })
export class ${pascal} implements InjAdaptor {
  private sent = 0;

  constructor(private readonly ctx: ProcContext) {}

  buildTransaction(): Tvf {
    return this.ctx.createTvf().putUnsigned(11, ++this.sent);
  }
}
`,
    test: `import { InjProc } from '@prosa/builtins';
import { TestingModule } from '@prosa/testing';
import { ${pascal} } from './${kebab}';

it('numbers its transactions', async () => {
  let see: (number: number) => void;
  const first = new Promise<number>((resolve) => (see = resolve));
  const app = await TestingModule.create({ procs: [{ proc: InjProc, adaptor: ${pascal} }] })
    .mockService('PING', (request) => (see(request.getInteger(11)), request))
    .withConfig({ inj: { service_name: 'PING' } })
    .start();
  expect(await first.finally(() => app.stop())).toBe(1);
});
`,
  };
}

/** For a processor of the project, whose own methods for its adaptor only its author knows. */
export function forOwnProc({ pascal, kebab }: Names, proc: string, from: string): Template {
  return {
    source: `import { Adaptor, type AdaptorHooks, ProcContext } from '@prosa/core';
import { ${proc} } from '${from}';

/** ${proc} gets it with \`@InjectAdaptor()\` on a parameter of its constructor. */
@Adaptor({ for: ${proc} })
export class ${pascal} implements AdaptorHooks {
  constructor(private readonly ctx: ProcContext) {}

  init(): void {
    this.ctx.logger.info('${pascal} is ready');
  }
}
`,
    test: `import { ProcContext } from '@prosa/core';
import { ${pascal} } from './${kebab}';

it('says when it is ready', () => {
  const info = jest.fn();
  new ${pascal}({ logger: { info } } as unknown as ProcContext).init();
  expect(info).toHaveBeenCalledWith('${pascal} is ready');
});
`,
  };
}

export const BUILT_IN_ADAPTORS = new Map([
  ['stub', forStub],
  ['inj', forInj],
]);
