import { Body, Controller, Get, Param, ParseIntPipe, Post } from '@nestjs/common';
import { success } from 'plinthkit/server';
import { validate } from 'plinthkit/validation';
import * as z from 'zod';
import { InvoicesService } from './invoices.service';

const NewInvoice = z.object({ cents: z.int32().positive() });

@Controller('invoices')
export class InvoicesController {
  constructor(private readonly invoices: InvoicesService) {}

  @Get()
  async list() {
    return success(await this.invoices.list());
  }

  @Post()
  async create(@Body() body: unknown) {
    const { cents } = validate(NewInvoice, body, { source: 'body' });
    return success(await this.invoices.create(cents));
  }

  @Post(':id/payment')
  async pay(@Param('id', ParseIntPipe) id: number) {
    return success(await this.invoices.pay(id));
  }
}
