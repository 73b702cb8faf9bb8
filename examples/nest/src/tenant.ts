import type { IncomingMessage } from 'node:http';
import { Inject, Injectable, Scope, UnauthorizedException } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';

/** Who is calling. The header stands in for authentication: a real service verifies a token. */
@Injectable({ scope: Scope.REQUEST })
export class Tenant {
  readonly id: string;

  constructor(@Inject(REQUEST) request: Pick<IncomingMessage, 'headers'>) {
    const id = request.headers['x-tenant'];
    if (typeof id !== 'string' || !id) throw new UnauthorizedException('Send an X-Tenant header.');
    this.id = id;
  }
}
