import 'reflect-metadata';
import { Catch, Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';

// Nest needs experimentalDecorators, which the tests are not compiled with, so these apply them.

export const PLATFORMS = ['express', 'fastify'];

/** A controller with one method. `parameters` has a decorator for each of its arguments. */
export function controller(decorators, handle, parameters = [], options = {}) {
  class Routes {
    handle(...args) {
      return handle(...args);
    }
  }
  const { prototype } = Routes;
  for (const [index, decorate] of parameters.entries()) decorate(prototype, 'handle', index);
  const method = Object.getOwnPropertyDescriptor(prototype, 'handle');
  Reflect.decorate(decorators, prototype, 'handle', method);
  return Reflect.decorate([Controller(options)], Routes);
}

/** The class of an exception filter for `types`, or for everything. */
export function filter(handle, ...types) {
  class Filter {
    catch(exception, host) {
      return handle(exception, host.switchToHttp().getResponse());
    }
  }
  return Reflect.decorate([Catch(...types)], Filter);
}

export async function createNest(platform, { configure, ...metadata } = {}, options = {}) {
  const { bodyLimit } = options;
  class App {
    configure(consumer) {
      configure?.(consumer);
    }
  }
  Module(metadata)(App);
  const adapter = platform === 'fastify' ? new FastifyAdapter(options) : new ExpressAdapter();
  const app = await NestFactory.create(App, adapter, { logger: false, abortOnError: false });
  if (platform === 'express' && bodyLimit) app.useBodyParser('json', { limit: bodyLimit });
  return app;
}

/** Gives the app's server, which does not listen yet. */
export async function initialized(app) {
  await app.init();
  await app.getHttpAdapter().getInstance().ready?.();
  return app.getHttpServer();
}
