import 'reflect-metadata';
import type { AddressInfo, Server } from 'node:net';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  type ClientOptions,
  ClientProxyFactory,
  MessagePattern,
  type NatsOptions,
  Transport,
} from '@nestjs/microservices';
import { firstValueFrom } from 'rxjs';
import { natsUrl } from '../nats-url';
import { type Payment, paymentSubject, type Subject } from '../subject';
import { startServer } from './start-server';

@Controller()
class EchoController {
  @MessagePattern('echo')
  echo(message: Payment): Payment {
    return message;
  }
}

@Module({ controllers: [EchoController] })
class NestModule {}

export async function nestTcpServer(): Promise<number> {
  const options = { host: '127.0.0.1', port: 0 };
  const app = await NestFactory.createMicroservice(NestModule, { transport: Transport.TCP, options, logger: false });
  await app.listen();
  return (app.unwrap<Server>().address() as AddressInfo).port;
}

function overNats(): NatsOptions {
  return { transport: Transport.NATS, options: { servers: [natsUrl()], queue: 'bench' } };
}

export async function nestNatsServer(): Promise<void> {
  await (await NestFactory.createMicroservice(NestModule, { ...overNats(), logger: false })).listen();
}

export async function nestOver(name: 'nest-tcp' | 'nest-nats'): Promise<Subject<Payment>> {
  const server = await startServer(name);
  const overTcp: ClientOptions = { transport: Transport.TCP, options: { host: '127.0.0.1', port: server.port } };
  const client = ClientProxyFactory.create(name === 'nest-tcp' ? overTcp : overNats());
  await client.connect();
  return paymentSubject(
    (message) => firstValueFrom(client.send<Payment>('echo', message)),
    async () => {
      await client.close();
      server.stop();
    },
  );
}
