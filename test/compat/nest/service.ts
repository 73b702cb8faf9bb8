// A Nest app as its users write and compile it, on the platform in the argument. Prints its answers.
import 'reflect-metadata';
import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import {
  Body,
  type CanActivate,
  Controller,
  Get,
  Module,
  Post,
  UseGuards,
  ValidationPipe,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientProxyFactory, MessagePattern, RpcException, Transport } from '@nestjs/microservices';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { IsInt, MinLength } from 'class-validator';
import { RedisLRU } from 'plinthkit/cache';
import { RedisPool } from 'plinthkit/redis';
import { GracefulShutdown, installNest } from 'plinthkit/server';
import { firstValueFrom } from 'rxjs';
import { WebSocket } from 'ws';

const redis = new RedisPool({ url: 'memory://' });
const cache = new RedisLRU(redis);
let runs = 0;

class DenyAll implements CanActivate {
  canActivate() {
    return false;
  }
}

@Controller('orders')
class Orders {
  @Get('1') @cache.cached('1') @UseGuards(DenyAll) async first() {}
  @Get('2') @UseGuards(DenyAll) @cache.cached('2') async second() {}
  @cache.cached('3') @Get('3') @UseGuards(DenyAll) async third() {}
  @cache.cached('4') @UseGuards(DenyAll) @Get('4') async fourth() {}
  @UseGuards(DenyAll) @Get('5') @cache.cached('5') async fifth() {}
  @UseGuards(DenyAll) @cache.cached('6') @Get('6') async sixth() {}

  @cache.cached('open')
  @Get('open')
  async open() {
    return { runs: ++runs };
  }
}

class NewCat {
  @MinLength(2) name!: string;
  @IsInt() age!: number;
}

@Controller('cats')
class Cats {
  @Post()
  create(@Body() cat: NewCat) {
    return cat;
  }

  @MessagePattern('find')
  find() {
    throw new RpcException('No cat.');
  }
}

@WebSocketGateway()
class Chat {
  @SubscribeMessage('join')
  join() {
    return { event: 'joined', data: 'lobby' };
  }
}

@Module({ controllers: [Orders, Cats], providers: [Chat] })
class App {}

async function main() {
  const adapter = process.argv[2] === 'fastify' ? new FastifyAdapter() : new ExpressAdapter();
  const app = await NestFactory.create(App, adapter, { logger: false });
  installNest(app);
  app.useGlobalPipes(new ValidationPipe()).useWebSocketAdapter(new WsAdapter(app));
  const host = '127.0.0.1';
  const microservice = app.connectMicroservice(
    { transport: Transport.TCP, options: { host, port: 0 } },
    { inheritAppConfig: true },
  );
  const shutdown = new GracefulShutdown().add('redis', redis).add('app', app);
  await app.startAllMicroservices();
  await app.listen(0, host);
  const url = await app.getUrl();

  async function ask(path: string, json?: object) {
    const headers = { 'content-type': 'application/json' };
    const sent = json && { method: 'POST', headers, body: JSON.stringify(json) };
    const response = await fetch(url + path, sent);
    return { status: response.status, ...((await response.json()) as object) };
  }
  const guarded = await Promise.all([1, 2, 3, 4, 5, 6].map((order) => ask(`/orders/${order}`)));
  const cached = [await ask('/orders/open'), await ask('/orders/open')];
  const invalid = await ask('/cats', { name: 'x', age: 'old' });

  const { port } = microservice.unwrap<Server>().address() as AddressInfo;
  const client = ClientProxyFactory.create({ transport: Transport.TCP, options: { host, port } });
  const rpc = await firstValueFrom(client.send('find', {})).catch((error) => error);
  await client.close();

  const socket = new WebSocket(url.replace('http', 'ws'));
  await once(socket, 'open');
  socket.send(JSON.stringify({ event: 'join' }));
  const ws = JSON.parse(String((await once(socket, 'message'))[0]));

  // The WebSocket is still open, and only Nest's close() ends it.
  const { ok } = await shutdown.run();
  console.log(JSON.stringify({ guarded, cached, invalid, rpc, ws, closed: ok }));
}

void main();
