import { BuiltinsModule, InjProc, StubProc } from '@prosa/builtins';
import { Module } from '@prosa/core';

@Module({
  imports: [BuiltinsModule],
  procs: [
    { name: 'stub-1', proc: StubProc },
    { name: 'inj-1', proc: InjProc },
  ],
})
export class AppModule {}
