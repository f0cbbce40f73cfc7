import { randomUUID } from 'node:crypto';
import { Checked } from '@prosa/core';
import { IsBoolean } from 'class-validator';
import type { FlowMessage } from '../message';
import { pause } from '../pause';
import type { EndpointScheme, FlowInput } from './endpoint';
import { EndpointSettings } from './endpoint-settings';
import { Scheme } from './schemes';

function checkTimer(url: string, { timeout = 1 }: TimerSettings): string | undefined {
  if (!/^timer:(\/\/)?clock\/?$/i.test(url)) return 'must be timer:clock';
  return timeout > 0 ? undefined : 'needs a timeout above 0, which is its period';
}

class TimerSettings extends EndpointSettings {
  @Checked(checkTimer) declare url: string;

  /** Whether the first message comes at once, and not after one period. Default false. */
  @IsBoolean() immediate: boolean = false;
}

/** A message every `timeout` milliseconds, 1,000 by default. Ticks that a slow flow misses are not made up. */
@Scheme({ names: ['timer'], settings: TimerSettings, inputModes: ['consumer'] })
export class TimerScheme implements EndpointScheme<TimerSettings> {
  openInput({ timeout: period = 1000, immediate }: TimerSettings): FlowInput {
    let [count, due] = [0, performance.now() + (immediate ? 0 : period)];
    return {
      async receive(_max, _wait, signal): Promise<FlowMessage[]> {
        if (!(await pause(due - performance.now(), signal))) return [];
        due += period * Math.max(1, Math.ceil((performance.now() - due) / period));
        const body = JSON.stringify({ time: new Date().toISOString(), count: ++count });
        return [{ attributes: { MID: randomUUID(), FMT: 'JSON', TYPE: 'tick' }, body }];
      },
      close: () => undefined,
      deadLetters: false,
    };
  }
}
