import { BuiltinsModule } from '@prosa/builtins';
import { defineService, Module, Service } from '@prosa/core';
import { Tag, type Tvf } from '@prosa/tvf';
import type { Payment } from '../subject';
import { crunch } from './crunch';

class PaymentContract implements Payment {
  @Tag(2) pan!: string;
  @Tag(3) processingCode!: string;
  @Tag(4, { type: 'unsigned' }) amount!: number;
  @Tag(11, { type: 'unsigned' }) sequence!: number;
  @Tag(18, { type: 'unsigned' }) merchantType!: number;
  @Tag(41) terminal!: string;
  @Tag(42) merchant!: string;
  @Tag(49) currency!: string;
}

export const TypedEcho = defineService('TYPED', PaymentContract, PaymentContract);

@Service('ECHO')
class Echo {
  handle(request: Tvf): Tvf {
    return request;
  }
}

@Service(TypedEcho)
class Typed {
  handle(request: PaymentContract): PaymentContract {
    return request;
  }
}

@Service('CRUNCH')
class Crunch {
  handle(request: Tvf): Tvf {
    return request.putBytes(64, crunch(request.getInteger(11)));
  }
}

@Module({ imports: [BuiltinsModule], providers: [Echo, Typed, Crunch] })
export class BenchModule {}
