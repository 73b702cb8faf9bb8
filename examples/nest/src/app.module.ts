import { Module } from '@nestjs/common';
import { ClientsModule } from './clients.module';
import { InvoicesController } from './invoices.controller';
import { InvoicesService } from './invoices.service';
import { ReadyController } from './ready.controller';
import { Tenant } from './tenant';

@Module({
  imports: [ClientsModule],
  controllers: [InvoicesController, ReadyController],
  providers: [InvoicesService, Tenant],
})
export class AppModule {}
