import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CommandBus, CommandHandler, CqrsModule } from '@nestjs/cqrs';
import { type Payment, paymentSubject, type Subject } from '../subject';

class EchoCommand {
  constructor(readonly message: Payment) {}
}

@CommandHandler(EchoCommand)
class EchoHandler {
  execute(command: EchoCommand): Promise<Payment> {
    return Promise.resolve(command.message);
  }
}

@Module({ imports: [CqrsModule.forRoot()], providers: [EchoHandler] })
class NestModule {}

export async function nest(): Promise<Subject<Payment>> {
  const app = await NestFactory.createApplicationContext(NestModule, { logger: false });
  const bus = app.get(CommandBus);
  return paymentSubject(
    (message) => bus.execute(new EchoCommand(message)),
    () => app.close(),
  );
}
