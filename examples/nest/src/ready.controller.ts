import { Controller, Get, Res } from '@nestjs/common';
import { Readiness } from 'plinthkit/server';

@Controller('ready')
export class ReadyController {
  constructor(private readonly readiness: Readiness) {}

  @Get()
  async check(@Res({ passthrough: true }) response: { status(code: number): unknown }) {
    const report = await this.readiness.check();
    response.status(report.ready ? 200 : 503);
    return report;
  }
}
